//! Sorts and partitions, as colour sets.

use super::translator::{Shape, Sort};

use roxmltree::Node;

use super::translator::Term;
use super::translator::{Translator, source};
use crate::colour::description::{SetSource, Site};
use crate::colour::identifier;
use crate::cursor::MAX_NESTING;
use crate::format::xml::{children, elements, tag};
use crate::{Error, Result};

impl<'x> Translator<'x, '_> {
    pub(super) fn named_sort(&mut self, id: &'x str, user: Node<'x, 'x>) -> Result<Sort> {
        if self.depth < MAX_NESTING
            && let Some(node) = self.pending.remove(id)
        {
            self.depth += 1;
            let sort = if tag(node) == "partition" {
                self.partition(node)?
            } else {
                self.define(node, self.only(node)?)?
            };
            self.depth -= 1;
            self.sorts.insert(id, sort);
        }
        self.sorts.get(id).cloned().ok_or_else(|| {
            let message = format!("the sort `{id}` is not declared, or is defined by itself");
            self.xml.blame(user, Error::invalid_net(message))
        })
    }

    pub(super) fn sort(&mut self, node: Node<'x, 'x>) -> Result<Sort> {
        match tag(node) {
            "usersort" => self.named_sort(self.xml.required(node, "declaration")?, node),
            _ => self.define(node, node),
        }
    }

    /// Declares a colour set for the sort `body`, under the name of `owner`.
    fn define(&mut self, owner: Node<'x, 'x>, body: Node<'x, 'x>) -> Result<Sort> {
        let xml = self.xml;
        let formula = |text: String| SetSource::Formula(source(xml, body, text));
        let (set, shape) = match tag(body) {
            "cyclicenumeration" | "finiteenumeration" => self.enumeration(body)?,
            "finiteintrange" => {
                let (low, high) = self.range(body)?;
                (formula(format!("{low}..{high}")), Shape::Range(low, high))
            }
            "productsort" => {
                let mut factors =
                    elements(body).map(|factor| self.sort(factor)).collect::<Result<Vec<_>>>()?;
                let names: Vec<String> =
                    factors.iter().map(|factor| identifier(&factor.name)).collect();
                let shape = if factors.len() == 1 {
                    factors.remove(0).shape
                } else {
                    Shape::Product(factors.into())
                };
                (formula(names.join(" * ")), shape)
            }
            "usersort" => return self.sort(body),
            "dot" => (formula("unit".to_owned()), Shape::Other),
            "bool" => (formula("bool".to_owned()), Shape::Other),
            "integer" => (formula("int".to_owned()), Shape::Other),
            "natural" => (formula(format!("0..{}", i64::MAX)), Shape::Other),
            "positive" => (formula(format!("1..{}", i64::MAX)), Shape::Other),
            _ => return Err(self.unsupported(body)),
        };
        Ok(self.add_set(owner, set, shape))
    }

    fn add_set(&mut self, owner: Node<'_, '_>, set: SetSource, shape: Shape) -> Sort {
        self.taken.extend(["unit", "bool", "int", "string"].map(str::to_owned));
        let name = self.claim(owner);
        self.draft.colours.sets.push((name.clone(), set));
        Sort { name, shape }
    }

    fn enumeration(&mut self, body: Node<'x, 'x>) -> Result<(SetSource, Shape)> {
        let xml = self.xml;
        let constants = elements(body);
        if let Some(other) = constants.clone().find(|&constant| tag(constant) != "feconstant") {
            return Err(self.unsupported(other));
        }
        let number = |constant: Node<'_, '_>| {
            constant.attribute("name")?.trim().parse::<i32>().ok().map(i64::from)
        };
        let numbers: Vec<i64> =
            constants.clone().map(number).collect::<Option<_>>().unwrap_or_default();
        if let Some((&low, &high)) = numbers.first().zip(numbers.last())
            && numbers.windows(2).all(|pair| pair[0] + 1 == pair[1])
        {
            for (constant, number) in constants.zip(numbers) {
                let term =
                    Term { shape: Shape::Range(low, high), ..Term::plain(format!("({number})")) };
                self.terms.insert(xml.required(constant, "id")?, term);
            }
            return Ok((
                SetSource::Formula(source(xml, body, format!("{low}..{high}"))),
                Shape::Range(low, high),
            ));
        }
        let mut names = Vec::new();
        for constant in constants {
            let name = self.claim(constant);
            self.terms.insert(xml.required(constant, "id")?, Term::plain(identifier(&name)));
            names.push(name);
        }
        Ok((SetSource::Enumeration(names, Site(xml.offset(body))), Shape::Other))
    }

    /// An enumeration of the elements, and a function from the values of the divided sort to them.
    fn partition(&mut self, node: Node<'x, 'x>) -> Result<Sort> {
        let xml = self.xml;
        for divided in elements(node).filter(|&inner| tag(inner) != "partitionelement") {
            self.sort(divided)?;
        }
        let mut function = format!("{}_of", self.claim(node));
        self.taken.remove(function.strip_suffix("_of").unwrap_or_default());
        while !self.taken.insert(function.clone()) {
            function.push('\'');
        }
        let mut parameter = "value".to_owned();
        while self.taken.contains(&parameter) {
            parameter.push('\'');
        }
        self.taken.insert(parameter.clone());
        let shape = Shape::Partition(identifier(&function));
        let mut names = Vec::new();
        let mut classes = Vec::new();
        for element in children(node, "partitionelement") {
            let name = self.claim(element);
            let mut members = Vec::new();
            for member in elements(element) {
                let member = if tag(member) == "subterm" { self.only(member)? } else { member };
                members.push(self.term(member, None)?.text);
            }
            let members = format!("(empty ++ {})", members.join(" ++ "));
            let term = Term {
                shape: shape.clone(),
                members: Some(members.clone()),
                ..Term::plain(identifier(&name))
            };
            self.terms.insert(xml.required(element, "id")?, term);
            classes.push((identifier(&name), members));
            names.push(name);
        }
        if classes.is_empty() {
            return Err(xml.blame(node, Error::syntax("<partition> has no element")));
        }
        let heading = format!("{}({parameter})", identifier(&function));
        self.draft
            .colours
            .functions
            .push((heading, source(xml, node, classifier(&parameter, &classes))));
        Ok(self.add_set(node, SetSource::Enumeration(names, Site(xml.offset(node))), shape))
    }
}

/// The expression that picks the class of `value`, by halves so that it nests little.
fn classifier(value: &str, classes: &[(String, String)]) -> String {
    if let [(only, _)] = classes {
        return only.clone();
    }
    let (first, second) = classes.split_at(classes.len() / 2);
    let members: Vec<&str> = first.iter().map(|class| class.1.as_str()).collect();
    format!(
        "(if count({}, {value}) > 0 then {} else {})",
        members.join(" ++ "),
        classifier(value, first),
        classifier(value, second)
    )
}
