//! Flows and chains by their names.

use super::{ChainId, FlowId, System};
use crate::{Error, Result};

impl System {
    /// The flows and the chains that have these names.
    pub(crate) fn flows_and_chains(&self, names: &[String]) -> Result<(Vec<FlowId>, Vec<ChainId>)> {
        let mut flows = Vec::new();
        let mut chains = Vec::new();
        for name in names {
            let flow = self.flows().find(|&flow| self[flow].name() == name);
            let chain = self.chains().find(|&chain| self[chain].name() == name);
            if flow.is_none() && chain.is_none() {
                let of_flows = self.flows().map(|flow| self[flow].name());
                let of_chains = self.chains().map(|chain| self[chain].name().as_str());
                let kind = if self.chains().len() == 0 { "flow" } else { "flow or chain" };
                return Err(Error::unknown(kind, name, of_flows.chain(of_chains)));
            }
            flows.extend(flow);
            chains.extend(chain);
        }
        Ok((flows, chains))
    }
}
