//! Terms, as expressions. A named operator is written out where it is used.

use super::translator::Term;
use roxmltree::Node;

use super::translator::Translator;
use super::translator::{Shape, Sort};
use crate::colour::identifier;
use crate::cursor::MAX_NESTING;
use crate::format::xml::{self, child, children, elements, tag};
use crate::{Error, Result};

/// The most text that translating one label may make.
const MAX_BYTES: usize = 64 << 20;

impl Term {
    pub(super) fn plain(text: String) -> Self {
        Self { text, ..Self::default() }
    }

    pub(super) fn of(text: String, sort: &Sort) -> Self {
        Self { text, shape: sort.shape.clone(), ..Self::default() }
    }

    fn multiset(text: String) -> Self {
        Self { text, is_multiset: true, ..Self::default() }
    }

    /// Where a value of the divided sort is wanted, an element of a partition stands for its members.
    fn fitted(self, wanted: Option<&Sort>) -> Self {
        match (wanted, &self.members) {
            (Some(sort), Some(members)) if !matches!(sort.shape, Shape::Partition(_)) => {
                Self::multiset(members.clone())
            }
            _ => self,
        }
    }
}

/// The sign of an operator that stands between its operands, and whether it takes more than two.
fn infix(operator: &str) -> Option<(&'static str, bool)> {
    Some(match operator {
        "and" => (" && ", true),
        "or" => (" || ", true),
        "addition" => (" + ", true),
        "mult" => (" * ", true),
        "subtraction" => (" - ", false),
        "div" => (" / ", false),
        "mod" => (" % ", false),
        "equality" => (" == ", false),
        "inequality" => (" != ", false),
        "lessthan" | "lt" | "ltp" => (" < ", false),
        "lessthanorequal" | "leq" => (" <= ", false),
        "greaterthan" | "gt" | "gtp" => (" > ", false),
        "greaterthanorequal" | "geq" => (" >= ", false),
        _ => return None,
    })
}

fn joined(parts: &[Term], sign: &str) -> String {
    format!("({})", parts.iter().map(|part| part.text.as_str()).collect::<Vec<_>>().join(sign))
}

/// The two sides of a comparison, where a value is compared with an element by its own element.
fn comparable(a: &Term, b: &Term) -> [Term; 2] {
    let lifted = |own: &Term, other: &Term| match (&own.shape, &other.shape) {
        (Shape::Partition(_), _) => own.clone(),
        (_, Shape::Partition(function)) => Term::plain(format!("{function}({})", own.text)),
        _ => own.clone(),
    };
    [lifted(a, b), lifted(b, a)]
}

impl<'x> Translator<'x, '_> {
    /// `wanted` is the sort of the values that the term should give, if that is known.
    pub(super) fn term(&mut self, node: Node<'x, 'x>, wanted: Option<&Sort>) -> Result<Term> {
        self.depth += 1;
        if self.depth > MAX_NESTING || self.spent > MAX_BYTES {
            return Err(self.xml.blame(
                node,
                Error::syntax("the term is too large, or an operator is defined by itself"),
            ));
        }
        let parts = self.operands(node, wanted)?;
        let term = self.apply(node, &parts, wanted)?.fitted(wanted);
        self.depth -= 1;
        self.spent += 16 + term.text.len();
        Ok(term)
    }

    /// The subterms, with those of a nested `and`, `or` or `add` taken as its parent's own.
    fn operands(&mut self, node: Node<'x, 'x>, wanted: Option<&Sort>) -> Result<Vec<Term>> {
        let operator = tag(node);
        let count = children(node, "subterm").count();
        let has_sort =
            matches!(operator, "all" | "empty" | "numberconstant" | "finiteintrangeconstant");
        if !has_sort && let Some(other) = elements(node).find(|&inner| tag(inner) != "subterm") {
            return Err(self.unsupported(other));
        }
        let mut parts = Vec::new();
        for (index, subterm) in children(node, "subterm").enumerate() {
            let own = match (operator, wanted.map(|sort| &sort.shape)) {
                ("tuple", Some(Shape::Product(factors))) if count > 1 => factors.get(index),
                ("numberof" | "scalarproduct", _) if index > 0 || count == 1 => wanted,
                ("add" | "subtract", _) => wanted,
                ("tuple", _) if count == 1 => wanted,
                _ => None,
            };
            let inner = self.only(subterm)?;
            if tag(inner) == operator && matches!(operator, "and" | "or" | "add") {
                parts.extend(self.operands(inner, own)?);
            } else {
                parts.push(self.term(inner, own)?);
            }
        }
        Ok(parts)
    }

    fn apply(&mut self, node: Node<'x, 'x>, parts: &[Term], wanted: Option<&Sort>) -> Result<Term> {
        let xml = self.xml;
        Ok(match (tag(node), parts) {
            ("variable", []) => self.declared(node, "refvariable")?,
            ("useroperator", _) => match self.operators.get(xml.required(node, "declaration")?) {
                Some(&operator) => self.call(node, operator, parts, wanted)?,
                None if parts.is_empty() => self.declared(node, "declaration")?,
                None => return Err(xml.blame(node, Error::syntax("a constant takes no operand"))),
            },
            ("finiteintrangeconstant", []) => {
                let range =
                    child(node, "finiteintrange").map(|range| self.range(range)).transpose()?;
                let shape = range.map_or(Shape::Other, |(low, high)| Shape::Range(low, high));
                Term { shape, ..Term::plain(format!("({})", self.integer(node, "value")?)) }
            }
            ("numberconstant", []) => Term::plain(match self.integer(node, "value")? {
                number @ 0.. => number.to_string(),
                number => format!("({number})"),
            }),
            ("booleanconstant", []) => Term::plain(
                xml.at(node, || xml::boolean(xml.required(node, "value")?))?.to_string(),
            ),
            ("dotconstant", []) => Term::plain("()".to_owned()),
            (turn @ ("successor" | "predecessor"), [Term { text, shape, .. }]) => {
                let forward = turn == "successor";
                let text = match *shape {
                    Shape::Range(low, high) => {
                        format!(
                            "(({text} - ({})) % {} + ({low}))",
                            low + if forward { -1 } else { 1 },
                            high - low + 1
                        )
                    }
                    _ => format!("{}({text})", if forward { "succ" } else { "pred" }),
                };
                Term { shape: shape.clone(), ..Term::plain(text) }
            }
            ("partitionelementof", [value]) => {
                let sort = self.named_sort(xml.required(node, "refpartition")?, node)?;
                let Shape::Partition(function) = &sort.shape else {
                    return Err(xml.blame(
                        node,
                        Error::invalid_net(format!("`{}` is not a partition", sort.name)),
                    ));
                };
                Term::of(format!("{function}({})", value.text), &sort)
            }
            ("tuple" | "numberof", [only]) => only.clone(),
            ("tuple", [_, ..]) => Term {
                is_multiset: parts.iter().any(|part| part.is_multiset),
                ..Term::plain(joined(parts, ", "))
            },
            ("empty", []) => Term::multiset("empty".to_owned()),
            ("all", []) => {
                Term::multiset(format!("all({})", identifier(&self.sort(self.only(node)?)?.name)))
            }
            ("numberof" | "scalarproduct", [count, inner]) => {
                Term::multiset(format!("({}`{})", count.text, inner.text))
            }
            ("numberof", [count, rest @ ..]) => {
                Term::multiset(format!("({}`{})", count.text, joined(rest, " ++ ")))
            }
            ("add", [_, ..]) => Term::multiset(joined(parts, " ++ ")),
            ("subtract", [_, ..]) => Term::multiset(joined(parts, " -- ")),
            ("cardinality", [_]) => Term::plain(format!("size{}", joined(parts, ""))),
            ("cardinalityof", [_, _]) => Term::plain(format!("count{}", joined(parts, ", "))),
            ("contains", [outer, inner]) => {
                Term::plain(format!("(size({} -- {}) == 0)", inner.text, outer.text))
            }
            ("not", [inner]) => Term::plain(format!("(!{})", inner.text)),
            ("imply", [premise, conclusion]) => {
                Term::plain(format!("(!{} || {})", premise.text, conclusion.text))
            }
            (test @ ("equality" | "inequality"), [a, b]) if a.is_multiset || b.is_multiset => {
                let a = &a.text;
                let b = &b.text;
                let sign = if test == "equality" { "==" } else { "!=" };
                Term::plain(format!("(size({a} -- {b}) + size({b} -- {a}) {sign} 0)"))
            }
            (operator, _) => match (infix(operator), parts) {
                (Some((sign, true)), [_, ..]) => Term::plain(joined(parts, sign)),
                (Some((sign, false)), [a, b]) => Term::plain(joined(&comparable(a, b), sign)),
                _ => return Err(self.unsupported(node)),
            },
        })
    }

    fn declared(&self, node: Node<'_, '_>, attribute: &str) -> Result<Term> {
        let id = self.xml.required(node, attribute)?;
        let missing =
            || self.xml.blame(node, Error::invalid_net(format!("`{id}` is not declared")));
        self.terms.get(id).cloned().ok_or_else(missing)
    }

    /// The definition of a named operator, with the arguments in place of its parameters.
    fn call(
        &mut self,
        node: Node<'x, 'x>,
        operator: Node<'x, 'x>,
        arguments: &[Term],
        wanted: Option<&Sort>,
    ) -> Result<Term> {
        let xml = self.xml;
        let parameters: Vec<_> = children(operator, "parameter").flat_map(elements).collect();
        if parameters.len() != arguments.len() {
            let message = format!(
                "the operator takes {} operands, not {}",
                parameters.len(),
                arguments.len()
            );
            return Err(xml.blame(node, Error::syntax(message)));
        }
        let mut hidden = Vec::new();
        for (&parameter, argument) in parameters.iter().zip(arguments) {
            let id = xml.required(parameter, "id")?;
            hidden.push((id, self.terms.insert(id, argument.clone())));
        }
        let definition = child(operator, "def")
            .ok_or_else(|| xml.blame(operator, Error::syntax("<namedoperator> has no <def>")))?;
        let term = self.term(self.only(definition)?, wanted)?;
        for (id, before) in hidden.into_iter().rev() {
            match before {
                Some(before) => self.terms.insert(id, before),
                None => self.terms.remove(id),
            };
        }
        Ok(term)
    }
}
