//! The data that tools keep for themselves in `<toolspecific>`.

use roxmltree::Node;

use super::graph::Graph;
use super::prom;
use crate::format::audit;
use crate::format::draft::Draft;
use crate::format::xml::{self, Xml, child, children, content, elements, tag};
use crate::time::End;
use crate::{Error, Feature, Interval, Result};

pub(super) fn read(
    xml: &Xml<'_>,
    net: Node<'_, '_>,
    graph: &Graph<'_>,
    draft: &mut Draft,
) -> Result<()> {
    for data in net.descendants().filter(|&node| tag(node) == "toolspecific") {
        account_for(xml, data, draft);
    }
    for &(transition, node) in &graph.transitions {
        for data in children(node, "toolspecific") {
            for time in children(data, "time") {
                if tool(data) == "jpetrisim" {
                    xml.at(time, || draft.superpose(transition, jpetrisim_time(xml, time)?))?;
                } else if tool(data) == "woped" && !matches!(&*content(time), "" | "0") {
                    let what =
                        format!("WoPeD's mean service time of {}", draft.name_of(transition));
                    draft.cannot_model(Feature::Time, what, xml.offset(time));
                }
            }
        }
    }
    prom::read(xml, net, graph, draft)
}

fn tool(data: Node<'_, '_>) -> String {
    data.attribute("tool").unwrap_or_default().to_lowercase()
}

/// Reports the data that no reader takes, unless it is known to be about drawing or bookkeeping.
fn account_for(xml: &Xml<'_>, data: Node<'_, '_>, draft: &mut Draft) {
    let name = data.attribute("tool").unwrap_or_default();
    let owner = data.parent().map_or("", tag);
    let unread: Vec<Node<'_, '_>> = match tool(data).as_str() {
        "woped" if owner == "arc" => {
            let probability = child(data, "probability").map(content).unwrap_or_default();
            if xml::number(&probability).is_ok_and(|share| share != 0.0 && share != 1.0) {
                draft.warn("dropped WoPeD's branching probabilities".to_owned());
            }
            return;
        }
        "woped" | "prom" | "nupn" => return,
        "pipe" if data.has_attribute("rateDefinition") => return,
        _ if name == prom::TOOL && matches!(owner, "transition" | "net" | "page") => return,
        "jpetrisim" => {
            elements(data).filter(|&inner| owner != "transition" || tag(inner) != "time").collect()
        }
        _ => vec![data],
    };
    for part in unread {
        let culprit = audit::behavioural_name(part);
        let what = match culprit {
            Some(culprit) => format!("`{culprit}` in the data of the tool `{name}`"),
            None => format!("the data of the tool `{name}`"),
        };
        audit::report(xml, part, what, culprit.is_some(), draft);
    }
}

fn jpetrisim_time(xml: &Xml<'_>, time: Node<'_, '_>) -> Result<Interval> {
    if let Some(other) =
        time.attributes().find(|attribute| !matches!(attribute.name(), "min" | "max"))
    {
        let message =
            format!("the attribute `{}` of jPetriSim's <time> is not supported", other.name());
        return Err(Error::unsupported(Feature::Foreign, message));
    }
    let upper = match xml.required(time, "max")? {
        text if xml::number(text).is_ok_and(|number| number == -1.0) => End::Infinite,
        text => End::Closed(xml::time(text)?),
    };
    Interval::new(End::Closed(xml::time(xml.required(time, "min")?)?), upper)
}
