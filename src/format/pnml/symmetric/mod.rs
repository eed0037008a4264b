//! Symmetric nets: their sorts and terms, translated into our expression language.
//!
//! An enumeration of consecutive numbers becomes a range, so that unfolded names read `eat(3)`.

mod sorts;
mod terms;
mod translator;

use foldhash::{HashMap, HashSet};
use roxmltree::Node;
use translator::{Translator, source};

use translator::Sort;
use translator::Term;

use super::graph::Graph;
use crate::colour::description::Source;
use crate::colour::identifier;
use crate::format::draft::Draft;
use crate::format::xml::{Xml, child, children, elements, one_line, tag};
use crate::net::ArcKind;
use crate::{Error, Feature, Result};

pub(super) fn read<'x>(
    xml: &'x Xml<'x>,
    net: Node<'x, 'x>,
    graph: &Graph<'x>,
    draft: &mut Draft,
) -> Result<()> {
    let mut translator = Translator {
        xml,
        draft,
        pending: HashMap::default(),
        sorts: HashMap::default(),
        terms: HashMap::default(),
        operators: HashMap::default(),
        taken: HashSet::default(),
        depth: 0,
        spent: 0,
    };
    translator.declare(net)?;
    let mut sorts = vec![None; graph.places.len()];
    for &(place, node) in &graph.places {
        if let Some(body) = translator.structure(node, "type")? {
            let sort = translator.sort(body)?;
            translator
                .draft
                .colours
                .colours
                .push((place, source(xml, body, identifier(&sort.name))));
            sorts[place.index()] = Some(sort);
        }
        let tokens =
            translator.expression(node, "hlinitialMarking", sorts[place.index()].as_ref())?;
        translator.draft.colours.tokens.extend(tokens.map(|tokens| (place, tokens)));
    }
    for &(transition, node) in &graph.transitions {
        let guard = translator.expression(node, "condition", None)?;
        translator.draft.colours.guards.extend(guard.map(|guard| (transition, guard)));
    }
    for arc in &graph.arcs {
        let inscription = translator
            .expression(arc.node, "hlinscription", sorts[arc.place.index()].as_ref())?
            .unwrap_or_else(|| source(xml, arc.node, "()".to_owned()));
        translator.draft.builder.arc(arc.transition, arc.kind, arc.place, 1);
        if arc.kind != ArcKind::Reset {
            translator.draft.colours.inscriptions.push((
                arc.transition,
                arc.kind,
                arc.place,
                inscription,
            ));
        }
    }
    Ok(())
}

impl<'x> Translator<'x, '_> {
    fn declare(&mut self, net: Node<'x, 'x>) -> Result<()> {
        let xml = self.xml;
        let mut sorts = Vec::new();
        let mut variables = Vec::new();
        for node in net.descendants().filter(|&node| tag(node) == "declarations").flat_map(elements)
        {
            match tag(node) {
                "namedsort" | "partition" => {
                    self.pending.insert(xml.required(node, "id")?, node);
                    sorts.push(node);
                }
                "namedoperator" => _ = self.operators.insert(xml.required(node, "id")?, node),
                "variabledecl" => variables.push(node),
                _ => return Err(self.unsupported(node)),
            }
        }
        // Partitions name the constants of other sorts, so they come last.
        sorts.sort_by_key(|&node| tag(node) == "partition");
        for node in sorts {
            self.named_sort(xml.required(node, "id")?, node)?;
        }
        for node in variables {
            let sort = self.sort(self.only(node)?)?;
            let name = self.claim(node);
            self.terms.insert(xml.required(node, "id")?, Term::of(identifier(&name), &sort));
            self.draft.colours.variables.push((name, source(xml, node, identifier(&sort.name))));
        }
        Ok(())
    }

    fn unsupported(&self, node: Node<'_, '_>) -> Error {
        self.xml.blame(
            node,
            Error::unsupported(
                Feature::Foreign,
                format!("<{}> is not supported in a symmetric net", tag(node)),
            ),
        )
    }

    fn only(&self, node: Node<'x, 'x>) -> Result<Node<'x, 'x>> {
        let mut inner = elements(node);
        match (inner.next(), inner.next()) {
            (Some(only), None) => Ok(only),
            (None, _) => {
                Err(self.xml.blame(node, Error::syntax(format!("<{}> is empty", tag(node)))))
            }
            (_, Some(second)) => Err(self.unsupported(second)),
        }
    }

    /// The term or the sort in a label. The text beside it is only a comment.
    fn structure(&self, node: Node<'x, 'x>, label: &str) -> Result<Option<Node<'x, 'x>>> {
        if let Some(second) = children(node, label).nth(1) {
            return Err(self.xml.blame(
                second,
                Error::syntax(format!("<{}> has more than one <{label}>", tag(node))),
            ));
        }
        let Some(label) = child(node, label) else { return Ok(None) };
        let missing = || {
            self.xml.blame(
                label,
                Error::unsupported(
                    Feature::Foreign,
                    format!("<{}> has only text, and no <structure>", tag(label)),
                ),
            )
        };
        self.only(child(label, "structure").ok_or_else(missing)?).map(Some)
    }

    fn expression(
        &mut self,
        node: Node<'x, 'x>,
        label: &str,
        sort: Option<&Sort>,
    ) -> Result<Option<Source>> {
        self.draft.keep_within_limits()?;
        self.spent = 0;
        let Some(term) = self.structure(node, label)? else { return Ok(None) };
        Ok(Some(source(self.xml, term, self.term(term, sort)?.text)))
    }

    /// An unused name for a declaration: its own if that is free, and else its id.
    fn claim(&mut self, node: Node<'_, '_>) -> String {
        let wishes = [node.attribute("name"), node.attribute("id"), Some(tag(node))]
            .into_iter()
            .flatten()
            .map(one_line)
            .filter(|wish| !wish.is_empty());
        let numbered = (self.taken.len()..).map(|number| format!("{}{number}", tag(node)));
        wishes.chain(numbered).find(|wish| self.taken.insert(wish.clone())).unwrap_or_default()
    }

    fn range(&self, node: Node<'_, '_>) -> Result<(i64, i64)> {
        Ok((self.integer(node, "start")?, self.integer(node, "end")?))
    }

    fn integer(&self, node: Node<'_, '_>, attribute: &str) -> Result<i64> {
        let text = self.xml.required(node, attribute)?;
        text.parse::<i32>().map(i64::from).map_err(|_| {
            self.xml.blame(node, Error::syntax(format!("`{text}` is not an integer of 32 bits")))
        })
    }
}
