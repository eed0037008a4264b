//! The account of everything in an XML file: each element and attribute is understood, known to be
//! cosmetic, or reported. An unknown one that could change behaviour refuses the file.

use roxmltree::Node;

use super::draft::Draft;
use super::xml::{Xml, content, elements, tag};
use crate::Feature;

/// What a reader knows of an element.
#[derive(Clone, Copy)]
pub(super) enum Known {
    /// It may have these attributes, and its children are audited in turn.
    With(&'static [&'static str]),
    /// All of it is cosmetic, or is accounted for by the code that reads it.
    Whole,
}

/// Whether what stands in an element describes a place, a transition or an arc.
const NODES: [&str; 3] = ["place", "transition", "arc"];

/// Words that only describe, draw or identify something.
const COSMETIC: [&str; 40] = [
    "angle",
    "annotation",
    "author",
    "background",
    "border",
    "comment",
    "created",
    "date",
    "desc",
    "description",
    "dimension",
    "display",
    "doc",
    "documentation",
    "fill",
    "font",
    "graphic",
    "graphics",
    "height",
    "icon",
    "image",
    "info",
    "invisible",
    "label",
    "layout",
    "line",
    "name",
    "note",
    "offset",
    "orientation",
    "position",
    "rotation",
    "shape",
    "style",
    "title",
    "uuid",
    "visible",
    "width",
    "x",
    "y",
];

/// Parts of the names that tools give to timing and to the conditions of a firing.
const BEHAVIOURAL: [&str; 19] = [
    "capacit",
    "condition",
    "deadline",
    "delay",
    "distribution",
    "duration",
    "earliest",
    "guard",
    "immediate",
    "inhibit",
    "interval",
    "latest",
    "marking",
    "priorit",
    "reset",
    "stochastic",
    "timed",
    "timing",
    "weight",
];
/// Such names that are too short to look for inside others.
const BEHAVIOURAL_WORDS: [&str; 8] =
    ["arc", "eft", "lft", "place", "rate", "speed", "time", "transition"];

/// The words of a name such as `positionX` or `fill-style`, in lower case.
fn words(name: &str) -> Vec<String> {
    let mut words = vec![String::new()];
    let mut previous = ' ';
    for letter in name.chars() {
        if !letter.is_alphabetic() || (letter.is_uppercase() && previous.is_lowercase()) {
            words.push(String::new());
        }
        if let Some(word) = words.last_mut()
            && letter.is_alphabetic()
        {
            word.extend(letter.to_lowercase());
        }
        previous = letter;
    }
    words
}

fn is_behavioural(name: &str) -> bool {
    words(name).iter().any(|word| {
        BEHAVIOURAL_WORDS.contains(&word.as_str())
            || BEHAVIOURAL.iter().any(|part| word.contains(part))
    })
}

fn is_cosmetic(name: &str) -> bool {
    !is_behavioural(name) && words(name).iter().any(|word| COSMETIC.contains(&word.as_str()))
}

/// The first name in an element that speaks of behaviour.
pub(super) fn behavioural_name<'x>(element: Node<'x, '_>) -> Option<&'x str> {
    for node in element.descendants().filter(Node::is_element) {
        let keys = ["key", "name"].into_iter().filter_map(|key| node.attribute(key));
        let attributes = node.attributes().map(|attribute| attribute.name());
        let mut names = [tag(node)].into_iter().chain(attributes).chain(keys);
        if let Some(name) = names.find(|name| is_behavioural(name)) {
            return Some(name);
        }
    }
    None
}

/// Reports what `grammar` does not know in the children of `parent`. The limit on nesting bounds
/// the recursion.
pub(super) fn audit(
    xml: &Xml<'_>,
    parent: Node<'_, '_>,
    grammar: &dyn Fn(&str, &str) -> Option<Known>,
    draft: &mut Draft,
) {
    let is_in_node = |node: Node<'_, '_>| node.ancestors().any(|outer| NODES.contains(&tag(outer)));
    for node in elements(parent) {
        match grammar(tag(parent), tag(node)) {
            Some(Known::Whole) => {}
            Some(Known::With(attributes)) => {
                for attribute in node.attributes() {
                    let name = attribute.name();
                    if attributes.contains(&name) || attribute.namespace().is_some() {
                        continue;
                    }
                    let matters = !attribute.value().trim().is_empty()
                        && if is_in_node(node) { !is_cosmetic(name) } else { is_behavioural(name) };
                    report(
                        xml,
                        node,
                        format!("the attribute `{name}` of <{}>", tag(node)),
                        matters,
                        draft,
                    );
                }
                audit(xml, node, grammar, draft);
            }
            None => {
                let matters = !is_cosmetic(tag(node))
                    && (is_in_node(parent) || behavioural_name(node).is_some() && !is_blank(node));
                report(xml, node, format!("<{}> in <{}>", tag(node), tag(parent)), matters, draft);
            }
        }
    }
}

fn is_blank(node: Node<'_, '_>) -> bool {
    node.attributes().len() == 0 && elements(node).next().is_none() && content(node).is_empty()
}

/// Refuses the file for something unknown that `matters`, and warns of anything else.
pub(super) fn report(
    xml: &Xml<'_>,
    node: Node<'_, '_>,
    what: String,
    matters: bool,
    draft: &mut Draft,
) {
    if matters {
        draft.cannot_model(Feature::Unknown, what, xml.offset(node));
    } else {
        draft.warn(format!("dropped {what}"));
    }
}
