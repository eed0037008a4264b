//! Symmetric nets: their sorts and terms, translated into our expression language.
//!
//! An enumeration of consecutive numbers becomes a range, so that unfolded names read `eat(3)`.

use foldhash::{HashMap, HashSet};
use roxmltree::Node;

use super::graph::Graph;
use crate::colour::description::{SetSource, Site, Source};
use crate::colour::identifier;
use crate::format::reader::Draft;
use crate::format::xml::{Xml, child, children, elements, one_line, tag};
use crate::net::ArcKind;
use crate::{Error, Feature, Result};

/// The ends of the range that a sort or a term belongs to, which successors wrap around.
type Range = Option<(i64, i64)>;

struct Translator<'x, 'd> {
    xml: &'x Xml<'x>,
    draft: &'d mut Draft,
    /// The declared sorts that are not translated yet.
    pending: HashMap<&'x str, Node<'x, 'x>>,
    /// By id: the name of each sort, and the text of each variable and constant.
    sorts: HashMap<&'x str, (String, Range)>,
    terms: HashMap<&'x str, (String, Range)>,
    taken: HashSet<String>,
    depth: usize,
}

pub(super) fn read<'x>(
    xml: &'x Xml<'x>,
    net: Node<'x, 'x>,
    graph: &Graph<'x>,
    draft: &mut Draft,
) -> Result<()> {
    super::labels::read_shared(xml, graph, draft)?;
    let declarations: Vec<_> =
        net.descendants().filter(|&node| tag(node) == "declarations").flat_map(elements).collect();
    let of_kind =
        |kind: &'static str| declarations.iter().copied().filter(move |&node| tag(node) == kind);
    let pending =
        of_kind("namedsort").filter_map(|node| Some((node.attribute("id")?, node))).collect();
    let mut translator = Translator {
        xml,
        draft,
        pending,
        sorts: HashMap::default(),
        terms: HashMap::default(),
        taken: HashSet::default(),
        depth: 0,
    };
    if let Some(&other) =
        declarations.iter().find(|&&node| !matches!(tag(node), "namedsort" | "variabledecl"))
    {
        return Err(translator.unsupported(other));
    }
    of_kind("namedsort")
        .try_for_each(|node| translator.named_sort(xml.required(node, "id")?, node).map(drop))?;
    for node in of_kind("variabledecl") {
        let ((sort, range), name) =
            (translator.sort(translator.only(node)?)?, translator.claim(node));
        translator.terms.insert(xml.required(node, "id")?, (identifier(&name), range));
        translator.draft.colours.variables.push((name, source(xml, node, identifier(&sort))));
    }
    for &(place, node) in &graph.places {
        if let Some(sort) = translator.structure(node, "type")? {
            let name = identifier(&translator.sort(sort)?.0);
            translator.draft.colours.colours.push((place, source(xml, sort, name)));
        }
        let tokens = translator.expression(node, "hlinitialMarking")?;
        translator.draft.colours.tokens.extend(tokens.map(|tokens| (place, tokens)));
    }
    for &(transition, node) in &graph.transitions {
        let guard = translator.expression(node, "condition")?;
        translator.draft.colours.guards.extend(guard.map(|guard| (transition, guard)));
    }
    for arc in &graph.arcs {
        let inscription = translator
            .expression(arc.node, "hlinscription")?
            .unwrap_or_else(|| source(xml, arc.node, "()".to_owned()));
        translator.draft.builder.arc(arc.transition, arc.kind, arc.place, 1);
        translator.draft.colours.inscriptions.extend((arc.kind != ArcKind::Reset).then_some((
            arc.transition,
            arc.kind,
            arc.place,
            inscription,
        )));
    }
    Ok(())
}

fn source(xml: &Xml<'_>, node: Node<'_, '_>, text: String) -> Source {
    Source { text, site: Site(xml.offset(node)) }
}

impl<'x> Translator<'x, '_> {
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
        elements(node)
            .next()
            .ok_or_else(|| self.xml.blame(node, Error::syntax(format!("<{}> is empty", tag(node)))))
    }

    /// The term or the sort in a label. The text beside it is only a comment.
    fn structure(&self, node: Node<'x, 'x>, label: &str) -> Result<Option<Node<'x, 'x>>> {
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

    fn expression(&mut self, node: Node<'x, 'x>, label: &str) -> Result<Option<Source>> {
        self.structure(node, label)?
            .map(|term| Ok(source(self.xml, term, self.term(term)?.0)))
            .transpose()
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

    fn named_sort(&mut self, id: &'x str, user: Node<'x, 'x>) -> Result<(String, Range)> {
        self.depth += 1;
        if let Some(node) =
            self.pending.remove(id).filter(|_| self.depth < crate::cursor::MAX_NESTING)
        {
            let sort = self.define(node, self.only(node)?)?;
            self.sorts.insert(id, sort);
        }
        self.depth -= 1;
        self.sorts.get(id).cloned().ok_or_else(|| {
            self.xml.blame(
                user,
                Error::invalid_net(format!(
                    "the sort `{id}` is not declared, or is defined by itself"
                )),
            )
        })
    }

    fn sort(&mut self, node: Node<'x, 'x>) -> Result<(String, Range)> {
        match tag(node) {
            "usersort" => self.named_sort(self.xml.required(node, "declaration")?, node),
            _ => self.define(node, node),
        }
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

    /// Declares a colour set for the sort `body`, under the name of `owner`.
    fn define(&mut self, owner: Node<'x, 'x>, body: Node<'x, 'x>) -> Result<(String, Range)> {
        let (xml, constants) = (self.xml, children(body, "feconstant"));
        let formula = |text: String| SetSource::Formula(source(xml, body, text));
        let ranging =
            |(low, high): (i64, i64)| (formula(format!("{low}..{high}")), Some((low, high)));
        let numbers: Option<Vec<i64>> = constants
            .clone()
            .map(|constant| constant.attribute("name")?.trim().parse::<i32>().ok().map(i64::from))
            .collect();
        let numbers = numbers.filter(|numbers| {
            !numbers.is_empty() && numbers.windows(2).all(|pair| pair[0] + 1 == pair[1])
        });
        let (set, range) = match (tag(body), numbers) {
            ("cyclicenumeration" | "finiteenumeration", Some(numbers)) => {
                let range = (numbers[0], numbers[numbers.len() - 1]);
                for (constant, number) in constants.zip(numbers) {
                    self.terms.insert(
                        xml.required(constant, "id")?,
                        (format!("({number})"), Some(range)),
                    );
                }
                ranging(range)
            }
            ("cyclicenumeration" | "finiteenumeration", None) => {
                let names: Vec<String> =
                    constants.clone().map(|constant| self.claim(constant)).collect();
                for (constant, name) in constants.zip(&names) {
                    self.terms.insert(xml.required(constant, "id")?, (identifier(name), None));
                }
                (SetSource::Enumeration(names, Site(xml.offset(body))), None)
            }
            ("finiteintrange", _) => ranging(self.range(body)?),
            ("productsort", _) => {
                let factors = elements(body)
                    .map(|factor| Ok(identifier(&self.sort(factor)?.0)))
                    .collect::<Result<Vec<_>>>()?;
                (formula(factors.join(" * ")), None)
            }
            ("usersort", _) => return self.sort(body),
            ("dot", _) => (formula("unit".to_owned()), None),
            ("bool", _) => (formula("bool".to_owned()), None),
            ("integer" | "natural" | "positive", _) => (formula("int".to_owned()), None),
            _ => return Err(self.unsupported(body)),
        };
        self.taken.extend(["unit", "bool", "int", "string"].map(str::to_owned));
        let name = self.claim(owner);
        self.draft.colours.sets.push((name.clone(), set));
        Ok((name, range))
    }

    fn term(&mut self, node: Node<'x, 'x>) -> Result<(String, Range)> {
        let xml = self.xml;
        let parts = children(node, "subterm")
            .map(|subterm| self.term(self.only(subterm)?))
            .collect::<Result<Vec<_>>>()?;
        let texts: Vec<&str> = parts.iter().map(|part| part.0.as_str()).collect();
        let joined = |sign: &str| format!("({})", texts.join(sign));
        let declared = |attribute| {
            let id = xml.required(node, attribute)?;
            self.terms.get(id).cloned().ok_or_else(|| {
                xml.blame(node, Error::invalid_net(format!("`{id}` is not declared")))
            })
        };
        let text = match (tag(node), &parts[..]) {
            ("variable", []) => return declared("refvariable"),
            ("useroperator", []) => return declared("declaration"),
            ("finiteintrangeconstant", []) => {
                let range =
                    child(node, "finiteintrange").map(|range| self.range(range)).transpose()?;
                return Ok((format!("({})", self.integer(node, "value")?), range));
            }
            (turn @ ("successor" | "predecessor"), [(inner, range)]) => {
                let text = match (*range, turn == "successor") {
                    (Some((low, high)), forward) => format!(
                        "(({inner} - ({})) % {} + ({low}))",
                        low + if forward { -1 } else { 1 },
                        high - low + 1
                    ),
                    (None, true) => format!("succ({inner})"),
                    (None, false) => format!("pred({inner})"),
                };
                return Ok((text, *range));
            }
            ("tuple", [only]) => return Ok(only.clone()),
            ("numberconstant", []) => self.integer(node, "value")?.to_string(),
            ("booleanconstant", []) => (xml.required(node, "value")? == "true").to_string(),
            ("dotconstant", []) => "()".to_owned(),
            ("empty", []) => "empty".to_owned(),
            ("all", []) => format!("all({})", identifier(&self.sort(self.only(node)?)?.0)),
            ("numberof", [(only, _)]) => only.clone(),
            ("numberof" | "scalarproduct", [(count, _), (inner, _)]) => {
                format!("({count}`{inner})")
            }
            ("numberof", [(count, _), _, ..]) => format!("({count}`({}))", texts[1..].join(" ++ ")),
            ("not", [(inner, _)]) => format!("(!{inner})"),
            ("imply", [(premise, _), (conclusion, _)]) => format!("(!{premise} || {conclusion})"),
            ("tuple", [_, ..]) => joined(", "),
            ("add", [_, ..]) => joined(" ++ "),
            ("subtract", [_, ..]) => joined(" -- "),
            ("and", [_, ..]) => joined(" && "),
            ("or", [_, ..]) => joined(" || "),
            ("equality", [_, _]) => joined(" == "),
            ("inequality", [_, _]) => joined(" != "),
            ("lessthan" | "lt", [_, _]) => joined(" < "),
            ("lessthanorequal" | "leq", [_, _]) => joined(" <= "),
            ("greaterthan" | "gt", [_, _]) => joined(" > "),
            ("greaterthanorequal" | "geq", [_, _]) => joined(" >= "),
            ("addition", [_, _, ..]) => joined(" + "),
            ("subtraction", [_, _]) => joined(" - "),
            ("mult", [_, _, ..]) => joined(" * "),
            _ => return Err(self.unsupported(node)),
        };
        Ok((text, None))
    }
}
