//! The steady state of a stochastic net.

use serde_json::{Value, json};

use super::{by_name, counted};
use crate::Net;
use crate::analysis::Steady;
use crate::net::{Condition, Marking, PlaceId, TransitionId};
use crate::render::page::{Page, row};
use crate::render::svg::rounded;

#[derive(Clone, Copy)]
pub(crate) struct Solved<'a> {
    pub(crate) net: &'a Net,
    pub(crate) steady: &'a Steady<'a>,
    pub(crate) conditions: &'a [Condition],
    /// Sets of places, each under the text that named it.
    pub(crate) sets: &'a [(&'a str, Vec<PlaceId>)],
    /// How many of the likeliest markings to show.
    pub(crate) states: usize,
}

fn figure(value: f64) -> String {
    rounded(value, 6)
}

fn stay(time: Option<f64>) -> String {
    time.map_or_else(|| "-".to_owned(), figure)
}

impl Solved<'_> {
    pub(crate) fn page(&self) -> Page {
        let (Self { net, steady, .. }, mut page) = (*self, Page::default());
        let shares = steady.firing_probabilities();
        let transition = |t: TransitionId| {
            row(
                t,
                [
                    net[t].name().to_owned(),
                    figure(steady.throughput(t)),
                    figure(shares[t.index()]),
                    figure(steady.utilisation(t)),
                ],
            )
        };
        page.table(
            &["transition", "throughput", "firing probability", "utilisation"],
            net.transitions().map(transition),
        );
        page.table(
            &["place", "mean tokens", "mean stay"],
            net.places().map(|p| {
                row(
                    None,
                    [
                        net[p].name().to_owned(),
                        figure(steady.mean_tokens(p)),
                        stay(steady.sojourn(&[p])),
                    ],
                )
            }),
        );
        page.table(
            &["places", "mean stay"],
            self.sets.iter().map(|(name, places)| {
                row(None, [(*name).to_owned(), stay(steady.sojourn(places))])
            }),
        );
        page.table(
            &["condition", "probability"],
            self.conditions.iter().map(|condition| {
                row(None, [condition.to_string(), figure(steady.probability(condition))])
            }),
        );
        let title = if self.states < steady.tangible() { "likeliest markings" } else { "marking" };
        page.table(
            &["probability", title],
            steady
                .likeliest(self.states)
                .into_iter()
                .map(|(marking, share)| row(None, [figure(share), marking.display(net)])),
        );
        if steady.absorption().len() > 1 {
            let chances = crate::error::brief_list(steady.absorption().iter().copied().map(figure));
            page.text(format!("The net ends up in one of {} closed sets of markings, with probabilities {chances}; the figures are weighted by them.", steady.absorption().len()));
        }
        let tangible = counted(steady.tangible(), "tangible marking", "tangible markings");
        let solver = json!(steady.solver());
        page.text(format!(
            "{tangible} and {} vanishing. Solved in floating point by {}, with residual {:.1e}.",
            steady.vanishing(),
            solver.as_str().unwrap_or_default(),
            steady.residual()
        ));
        page
    }

    pub(crate) fn json(&self) -> Value {
        let Self { net, steady, .. } = *self;
        let state = |(marking, share): (Marking, f64)| json!({"marking": by_name(net.places().filter(|&p| marking[p] > 0).map(|p| (net[p].name(), marking[p]))), "probability": share});
        let singles = net.places().map(|p| (net[p].name(), steady.sojourn(&[p])));
        json!({
            "tangible": steady.tangible(),
            "vanishing": steady.vanishing(),
            "throughput": by_name(net.transitions().map(|t| (net[t].name(), steady.throughput(t)))),
            "firing_probability": by_name(net.transitions().map(|t| net[t].name()).zip(steady.firing_probabilities())),
            "utilisation": by_name(net.transitions().map(|t| (net[t].name(), steady.utilisation(t)))),
            "mean_tokens": by_name(net.places().map(|p| (net[p].name(), steady.mean_tokens(p)))),
            "sojourn": by_name(singles.chain(self.sets.iter().map(|(name, places)| (*name, steady.sojourn(places))))),
            "probability": self.conditions.iter().map(|condition| (condition.to_string(), steady.probability(condition))).collect::<Value>(),
            "states": steady.likeliest(self.states).into_iter().map(state).collect::<Vec<_>>(),
            "absorption": steady.absorption(),
            "method": steady.solver(),
            "residual": steady.residual(),
        })
    }
}
