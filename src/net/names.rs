//! Nodes and lists of nodes by their names, as arguments and requirements give them.

use super::{PlaceId, TransitionId};
use crate::cursor::braced;
use crate::{Error, Net};

/// Splits at the commas that are outside brackets and braces, so that `t(1,2)` stays whole.
pub(crate) fn split_names(list: &str) -> impl Iterator<Item = &str> {
    let mut depth = 0;
    let separates = move |c: char| {
        depth += i32::from("({".contains(c)) - i32::from(")}".contains(c));
        c == ',' && depth <= 0
    };
    list.split(separates).map(str::trim)
}

/// A node by its name, which may be in braces as in a `.net` file.
fn node<Id>(name: &str, find: impl Fn(&str) -> crate::Result<Id>) -> crate::Result<Id> {
    find(name).or_else(|error| match crate::cursor::Cursor::new(name).name("") {
        Ok(bare) if name.starts_with('{') && name.ends_with('}') => find(&bare),
        _ => Err(error),
    })
}

pub(crate) fn transition(net: &Net, name: &str) -> crate::Result<TransitionId> {
    node(name, |name| net.transition(name))
}

pub(crate) fn place(net: &Net, name: &str) -> crate::Result<PlaceId> {
    node(name, |name| net.place(name))
}

/// Each list with the places that it names.
pub(crate) fn place_sets<'a>(
    net: &Net,
    lists: &'a [String],
) -> crate::Result<Vec<(&'a str, Vec<PlaceId>)>> {
    let places = |list| split_names(list).map(|name| net.place(name)).collect::<crate::Result<_>>();
    lists.iter().map(|list| Ok((list.as_str(), places(list)?))).collect()
}

/// The transitions that some lists name. The name of a coloured transition stands for all its bindings.
pub(crate) fn transitions<S: AsRef<str>>(
    net: &Net,
    lists: &[S],
) -> crate::Result<Vec<TransitionId>> {
    let mut found = Vec::new();
    for list in lists.iter().map(S::as_ref) {
        let mut names: Vec<&str> = split_names(list).collect();
        if names.len() > 1 && net.parts.find_transition(list).is_some() {
            if names.iter().all(|name| net.parts.find_transition(name).is_some()) {
                let apart: Vec<String> = names.iter().map(|name| braced(name)).collect();
                return Err(Error::request(format!(
                    "`{list}` has two readings: write {} for the transition of that name, or {} for a list",
                    braced(list),
                    apart.join(",")
                )));
            }
            names = vec![list];
        }
        for name in names {
            let is_binding = |&t: &TransitionId| {
                net[t].name().strip_prefix(name).is_some_and(|rest| rest.starts_with('('))
            };
            match transition(net, name) {
                Err(_) if net.transitions().any(|t| is_binding(&t)) => {
                    found.extend(net.transitions().filter(is_binding))
                }
                other => found.push(other?),
            }
        }
    }
    Ok(found)
}
