//! Matrices, subclasses, conflicts and flows.

use serde_json::Value;

use super::{abridged, by_name, names};
use crate::Net;
use crate::net::{ArcKind, Flow, Flows, PlaceId, Structure, TransitionId};
use crate::render::page::{Page, row};

/// Matrices are printed up to this many transitions and places.
const MAX_COLUMNS: usize = 30;
const MAX_ROWS: usize = 100;

pub(crate) struct Structural<'a> {
    pub(crate) net: &'a Net,
    pub(crate) structure: Structure,
    /// The minimal semiflows, and a basis of the flows.
    pub(crate) of_places: [Flows<PlaceId>; 2],
    pub(crate) of_transitions: [Flows<TransitionId>; 2],
}

impl<'a> Structural<'a> {
    pub(crate) fn new(
        net: &'a Net,
        max_semiflows: usize,
        limits: &crate::Limits,
    ) -> crate::Result<Self> {
        Ok(Self {
            net,
            structure: net.structure(),
            of_places: [net.place_semiflows(max_semiflows, limits)?, net.place_flows(limits)?],
            of_transitions: [
                net.transition_semiflows(max_semiflows, limits)?,
                net.transition_flows(limits)?,
            ],
        })
    }
}

/// A set of flows, by name.
struct Named<'a> {
    key: &'static str,
    title: &'static str,
    flows: Vec<Flow<&'a str>>,
    is_whole: bool,
}

fn named<'a, Id: Copy>(
    key: &'static str,
    title: &'static str,
    flows: &Flows<Id>,
    name: impl Fn(Id) -> &'a str,
) -> Named<'a> {
    let by_name = |flow: &Flow<Id>| flow.iter().map(|&(id, weight)| (name(id), weight)).collect();
    Named {
        key,
        title,
        flows: flows.flows().iter().map(by_name).collect(),
        is_whole: flows.stop().is_none(),
    }
}

fn sum(flow: &Flow<&str>) -> String {
    abridged(flow.iter().enumerate().map(|(index, &(name, weight))| {
        let sign = if weight < 0 {
            "- "
        } else if index > 0 {
            "+ "
        } else {
            ""
        };
        if weight.abs() == 1 {
            format!("{sign}{name}")
        } else {
            format!("{sign}{}*{name}", weight.abs())
        }
    }))
}

impl Structural<'_> {
    fn sets(&self) -> [Named<'_>; 4] {
        let place = |p: PlaceId| self.net[p].name();
        let transition = |t: TransitionId| self.net[t].name();
        [
            named("place_semiflows", "Minimal P-semiflows", &self.of_places[0], place),
            named(
                "transition_semiflows",
                "Minimal T-semiflows",
                &self.of_transitions[0],
                transition,
            ),
            named("place_flows", "A basis of the P-flows", &self.of_places[1], place),
            named(
                "transition_flows",
                "A basis of the T-flows",
                &self.of_transitions[1],
                transition,
            ),
        ]
    }

    pub(crate) fn is_complete(&self) -> bool {
        self.of_places.iter().all(|flows| flows.stop().is_none())
            && self.of_transitions.iter().all(|flows| flows.stop().is_none())
    }

    fn classes(&self) -> [(&'static str, Option<bool>); 7] {
        let found = &self.structure;
        let covered: foldhash::HashSet<PlaceId> =
            self.of_places[0].flows().iter().flatten().map(|entry| entry.0).collect();
        [
            ("ordinary", Some(found.ordinary())),
            ("pure", Some(found.pure())),
            ("state_machine", Some(found.state_machine())),
            ("marked_graph", Some(found.marked_graph())),
            ("free_choice", Some(found.free_choice())),
            ("extended_free_choice", Some(found.extended_free_choice())),
            (
                "covered_by_semiflows",
                Some(covered.len() == self.net.places().len())
                    .filter(|&all| all || self.of_places[0].stop().is_none()),
            ),
        ]
    }

    pub(crate) fn page(&self) -> Page {
        let net = self.net;
        let mut page = Page::default();
        let answer = |holds: Option<bool>| {
            holds.map_or("undecided", |holds| if holds { "yes" } else { "no" }).to_owned()
        };
        page.heading("From the structure alone").table(
            &[],
            self.classes().map(|(name, holds)| row(None, [name.replace('_', " "), answer(holds)])),
        );
        page.table(
            &["conflict on", "between"],
            self.structure.conflicts().iter().map(|(p, rivals)| {
                row(None, [net[*p].name().to_owned(), net.list(rivals.iter().copied())])
            }),
        );
        if net.transitions().len() <= MAX_COLUMNS && (1..=MAX_ROWS).contains(&net.places().len()) {
            let header: Vec<&str> =
                [""].into_iter().chain(net.transitions().map(|t| net[t].name())).collect();
            let signed = |matrix: ndarray::Array2<u64>| matrix.mapv(u64::cast_signed);
            for (title, matrix) in [
                ("Pre", signed(net.pre_matrix())),
                ("Post", signed(net.post_matrix())),
                ("Incidence", net.incidence_matrix()),
            ] {
                let cells = |p: PlaceId| {
                    [net[p].name().to_owned()]
                        .into_iter()
                        .chain(matrix.row(p.index()).iter().map(|&entry| {
                            if entry == 0 { "·".to_owned() } else { entry.to_string() }
                        }))
                        .collect::<Vec<_>>()
                };
                page.heading(title).table(&header, net.places().map(|p| row(None, cells(p))));
            }
        } else {
            page.text("The matrices are too large to print; the JSON output has them.");
        }
        for Named { title, flows, is_whole, .. } in self.sets() {
            let none = (flows.is_empty() && is_whole).then(|| "none".to_owned());
            let cut =
                (!is_whole).then(|| "Partial: a limit was met, so some are missing.".to_owned());
            page.heading(title).table(
                &[],
                flows.iter().map(sum).chain(none).chain(cut).map(|line| row(None, [line])),
            );
        }
        page
    }

    pub(crate) fn json(&self) -> Value {
        let net = self.net;
        let matrix = |column: &dyn Fn(TransitionId) -> Value| -> Value {
            net.transitions().map(|t| (net[t].name(), column(t))).collect()
        };
        let arcs = |kind| {
            matrix(&|t| {
                by_name(net[t].arcs_of(kind).map(|arc| (net[arc.place()].name(), arc.weight())))
            })
        };
        let mut value = by_name(self.classes());
        value["complete"] = self.is_complete().into();
        value["conflicts"] = by_name(
            self.structure
                .conflicts()
                .iter()
                .map(|(p, rivals)| (net[*p].name(), names(net, rivals))),
        );
        value["pre"] = arcs(ArcKind::Input);
        value["post"] = arcs(ArcKind::Output);
        value["incidence"] = matrix(&|t| {
            by_name(net.effect(t).into_iter().map(|(p, change)| (net[p].name(), change)))
        });
        // JSON numbers stop at 64 bits, so a larger weight is a string.
        let weight = |weight: i128| {
            i64::try_from(weight).map_or_else(|_| weight.to_string().into(), Value::from)
        };
        for set in self.sets() {
            value[set.key] = set
                .flows
                .iter()
                .map(|flow| flow.iter().map(|&(name, own)| (name, weight(own))).collect::<Value>())
                .collect();
        }
        value
    }
}
