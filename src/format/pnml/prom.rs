//! The delays that ProM and pm4py keep in the data of the tool `StochasticPetriNet`.
//!
//! The two give the same keys different meanings:
//!
//! | Distribution | ProM | pm4py |
//! |---|---|---|
//! | `UNIFORM a;b` | from a to b | from a to a + b |
//! | `EXPONENTIAL x` | the mean is x | the rate is x |

use roxmltree::Node;

use super::graph::Graph;
use crate::format::audit;
use crate::format::draft::Draft;
use crate::format::xml::{self, Xml, children, content, elements};
use crate::net::{Servers, Stochastic, TransitionId};
use crate::{Error, Feature, Interval, Result};

pub(super) const TOOL: &str = "StochasticPetriNet";
/// pm4py writes just these keys in this order. ProM writes them in the order of a hash table.
const PM4PY_KEYS: [&str; 5] =
    ["distributionType", "distributionParameters", "priority", "invisible", "weight"];
const COSMETIC_KEYS: [&str; 3] = ["invisible", "trainingData", "timeUnit"];

#[derive(Clone, Copy, PartialEq)]
enum Delay {
    Immediate { weight: f64, priority: i64 },
    Within(Interval),
    Exponential { rate: f64 },
}

fn data<'n, 'i>(owner: Node<'n, 'i>) -> impl Iterator<Item = Node<'n, 'i>> {
    children(owner, "toolspecific").filter(|tool| tool.attribute("tool") == Some(TOOL))
}

fn property(data: Node<'_, '_>, key: &str) -> Option<String> {
    elements(data).find(|entry| entry.attribute("key") == Some(key)).map(content)
}

pub(super) fn read(
    xml: &Xml<'_>,
    net: Node<'_, '_>,
    graph: &Graph<'_>,
    draft: &mut Draft,
) -> Result<()> {
    let mut delays = Vec::new();
    for &(transition, node) in &graph.transitions {
        for data in data(node) {
            let delay = xml.at(data, || delay(xml, data, transition, draft))?;
            delays.extend(delay.map(|delay| (transition, delay, data)));
        }
    }
    let has_intervals = delays.iter().any(|entry| matches!(entry.1, Delay::Within(_)));
    for data in net.descendants().flat_map(data) {
        // With exponential delays alone, the policies for races are all one.
        if let Some(policy) = property(data, "executionPolicy").map(|policy| policy.to_lowercase())
            && !policy.contains("enabling")
            && (has_intervals || !policy.contains("race"))
        {
            draft.cannot_model(
                Feature::Time,
                format!("the execution policy `{policy}`"),
                xml.offset(data),
            );
        }
    }
    let mut immediates = Vec::new();
    let mut weights = Vec::new();
    for (transition, delay, data) in delays {
        match delay {
            Delay::Within(interval) => xml.at(data, || draft.superpose(transition, interval))?,
            Delay::Exponential { rate } => {
                draft.builder.stochastic(
                    transition,
                    Stochastic::Exponential { rate, servers: Servers::Finite(1) },
                );
            }
            Delay::Immediate { weight, priority } => {
                if has_intervals {
                    xml.at(data, || draft.superpose(transition, Interval::ZERO))?;
                    weights.push(weight);
                } else {
                    draft.builder.stochastic(transition, Stochastic::Immediate { weight });
                }
                immediates.push((transition, priority));
            }
        }
    }
    if weights.iter().any(|&weight| weight != weights[0]) {
        draft.warn(
            "the immediate transitions were given the interval [0,0], which drops their weights"
                .to_owned(),
        );
    }
    // An immediate transition goes before every timed one, also one that may fire without a wait.
    draft.rank_from(1, &immediates)
}

fn delay(
    xml: &Xml<'_>,
    data: Node<'_, '_>,
    transition: TransitionId,
    draft: &mut Draft,
) -> Result<Option<Delay>> {
    let keys: Vec<&str> =
        elements(data).map(|entry| entry.attribute("key").unwrap_or_default()).collect();
    for key in keys.iter().filter(|key| !PM4PY_KEYS.contains(key) && !COSMETIC_KEYS.contains(key)) {
        audit::report(xml, data, format!("the property `{key}` of {TOOL}"), true, draft);
    }
    let is_pm4py = keys == PM4PY_KEYS;
    let kind = property(data, "distributionType").unwrap_or_default().to_uppercase();
    let parameters = property(data, "distributionParameters").unwrap_or_default();
    let parameters: Vec<&str> =
        parameters.split(';').filter(|text| !text.trim().is_empty()).collect();
    let mut convention = |of_prom: &str, of_pm4py: &str| {
        let (tool, meaning) = if is_pm4py { ("pm4py", of_pm4py) } else { ("ProM", of_prom) };
        draft.warn(format!("{kind} delays were read as {tool} writes them: {meaning}"));
    };
    Ok(Some(match (kind.as_str(), &parameters[..]) {
        ("" | "UNDEFINED", []) => return Ok(None),
        ("IMMEDIATE", _) => Delay::Immediate {
            weight: property(data, "weight").map_or(Ok(1.0), |text| xml::number(&text))?,
            priority: property(data, "priority").map_or(Ok(0), |text| xml::integer(&text))?,
        },
        ("DETERMINISTIC", [delay]) => Delay::Within(Interval::point(xml::time(delay)?)),
        ("UNIFORM", [first, second]) => {
            convention("the least and the greatest", "the least, and the width of the interval");
            let least = xml::time(first)?;
            let second = xml::time(second)?;
            Delay::Within(Interval::closed(
                least,
                if is_pm4py { least.plus(second)? } else { second },
            )?)
        }
        ("EXPONENTIAL", [parameter]) => {
            convention("by their mean", "by their rate");
            let parameter = xml::number(parameter)?;
            Delay::Exponential { rate: if is_pm4py { parameter } else { 1.0 / parameter } }
        }
        ("DETERMINISTIC" | "UNIFORM" | "EXPONENTIAL", _) => {
            return Err(Error::syntax(format!(
                "the {kind} distribution has the wrong number of parameters"
            )));
        }
        _ => {
            let what = format!("the {kind} distribution of {}", draft.name_of(transition));
            draft.cannot_model(Feature::Time, what, xml.offset(data));
            return Ok(None);
        }
    }))
}
