//! The state of a translation, and the sorts and terms that it has translated.

use foldhash::{HashMap, HashSet};
use roxmltree::Node;
use std::rc::Rc;

use crate::colour::description::{Site, Source};
use crate::format::draft::Draft;
use crate::format::xml::Xml;

#[derive(Clone, Debug)]
pub(super) struct Sort {
    /// The name of its colour set.
    pub(super) name: String,
    pub(super) shape: Shape,
}

#[derive(Clone, Debug, Default)]
pub(super) enum Shape {
    #[default]
    Other,
    /// Integers between two ends, which successors wrap around.
    Range(i64, i64),
    Product(Rc<[Sort]>),
    /// The elements of a partition, and the function that gives the element of a value.
    Partition(String),
}

#[derive(Clone, Debug, Default)]
pub(super) struct Term {
    pub(super) text: String,
    pub(super) shape: Shape,
    pub(super) is_multiset: bool,
    /// For an element of a partition, the multiset of its members.
    pub(super) members: Option<String>,
}

pub(super) struct Translator<'x, 'd> {
    pub(super) xml: &'x Xml<'x>,
    pub(super) draft: &'d mut Draft,
    /// The declared sorts and partitions that are not translated yet.
    pub(super) pending: HashMap<&'x str, Node<'x, 'x>>,
    /// By id: each sort, each variable and constant, and each named operator.
    pub(super) sorts: HashMap<&'x str, Sort>,
    pub(super) terms: HashMap<&'x str, Term>,
    pub(super) operators: HashMap<&'x str, Node<'x, 'x>>,
    pub(super) taken: HashSet<String>,
    pub(super) depth: usize,
    /// The bytes of the terms translated for the current label.
    pub(super) spent: usize,
}

pub(super) fn source(xml: &Xml<'_>, node: Node<'_, '_>, text: String) -> Source {
    Source { text, site: Site(xml.offset(node)) }
}
