//! The answers that stand beside the rows of a system, or of the requirements on a net.

use maud::html;
use serde::Serialize;

use super::answers::Answer;
use super::play::Run;
use super::requirements;
use super::tables::{Row, Tables, filled};
use crate::analysis::{self, AssessQuery, Bound, Timed};
use crate::render::page::Page;
use crate::render::views::bracket::provenance;
use crate::render::views::{assessment, chains, margins};
use crate::render::{chain_chart, run_chart, views};
use crate::system::System;
use crate::{Limits, Net, Result, Time};

#[derive(Clone, Copy, Serialize)]
#[serde(rename_all = "snake_case")]
enum Table {
    Resources,
    Steps,
    Chains,
    Requirements,
}

#[derive(Clone, Copy, Serialize)]
#[serde(rename_all = "snake_case")]
enum Column {
    Response,
    Cycle,
    Margin,
    Load,
    Age,
    Reaction,
    Question,
    Answer,
}

#[derive(Clone, Copy, Serialize)]
#[serde(rename_all = "snake_case")]
enum Verdict {
    Met,
    Missed,
    Undecided,
}

/// One answer, and where it stands.
#[derive(Serialize)]
pub(super) struct Cell {
    table: Table,
    row: usize,
    column: Column,
    text: String,
    /// How it was obtained.
    detail: String,
    verdict: Option<Verdict>,
    /// The flow or chain whose worst run a click shows.
    subject: Option<String>,
    run: Option<Run>,
}

impl Cell {
    fn new(table: Table, row: usize, column: Column, text: String) -> Self {
        Self {
            table,
            row,
            column,
            text,
            detail: String::new(),
            verdict: None,
            subject: None,
            run: None,
        }
    }

    fn of(self, bound: &Bound, subject: Option<&str>) -> Self {
        Self { detail: provenance(bound), subject: subject.map(str::to_owned), ..self }
    }

    fn judged(self, is_judged: bool, is_met: Option<bool>) -> Self {
        let verdict =
            is_met.map_or(
                Verdict::Undecided,
                |is_met| if is_met { Verdict::Met } else { Verdict::Missed },
            );
        Self { verdict: is_judged.then_some(verdict), ..self }
    }

    fn within(self, limit: Option<Time>, is_met: Option<bool>) -> Self {
        self.judged(limit.is_some(), is_met)
    }
}

pub(super) fn of_system(tables: &Tables, system: &System, limits: &Limits) -> Result<Answer> {
    let found = analysis::assess(system, &AssessQuery::default(), limits)?;
    let mut cells = Vec::new();
    for (own, (_, rows)) in found.flows().iter().zip(tables.flow_rows()) {
        let flow = &system[own.flow()];
        let response = Cell::new(
            Table::Steps,
            rows[0],
            Column::Response,
            assessment::response(own.response()),
        );
        cells.push(
            response
                .of(own.response(), Some(flow.name()))
                .within(flow.deadline(), own.deadline_met()),
        );
        let cycle =
            Cell::new(Table::Steps, rows[0], Column::Cycle, assessment::bracket(own.cycle()));
        cells.push(cycle.of(own.cycle(), None).within(flow.takt(), own.takt_met()));
    }
    for (own, row) in found.resources().iter().zip(tables.resource_rows()) {
        let load = Cell::new(Table::Resources, row, Column::Load, assessment::load(own.load()));
        cells.push(load.judged(own.is_overloaded(), Some(false)));
    }
    for (own, row) in found.chains().iter().zip(tables.chain_rows()) {
        let chain = &system[own.chain()];
        let cell = |column, bound| {
            Cell::new(Table::Chains, row, column, assessment::bracket(bound))
                .of(bound, Some(chain.name()))
        };
        cells.push(cell(Column::Age, own.age()).within(chain.max_age(), own.max_age_met()));
        cells.push(
            cell(Column::Reaction, own.reaction()).within(chain.deadline(), own.deadline_met()),
        );
    }
    let mut page = assessment::verdicts(system, &found);
    for warning in system.warnings() {
        page.text(format!("Warning: {warning}."));
    }
    if let Some(run) = found.deadlock_run() {
        page = page.followed_by(assessment::deadlock(system, run));
    }
    Ok(Answer { cells, ..Answer::of_page(page, found.stop()) })
}

pub(super) fn margins(tables: &Tables, system: &System, limits: &Limits) -> Result<Answer> {
    let found = analysis::margins(
        system,
        &analysis::assess(system, &AssessQuery::default(), limits)?,
        limits,
    )?;
    let flows = tables.flow_rows();
    let mut cells = Vec::new();
    for margin in found.margins() {
        let Timed::Step(flow, step) = margin.of() else { continue };
        let [_, _, safe, failing, requirement] = margins::cells(margin);
        let detail = if requirement.is_empty() {
            "No change was found to be unsafe".to_owned()
        } else {
            format!("With {failing}, {requirement} fails")
        };
        cells.push(Cell {
            detail,
            ..Cell::new(Table::Steps, flows[flow.index()].1[step], Column::Margin, safe)
        });
    }
    Ok(Answer { cells, ..Answer::of_page(Page::default(), found.stop()) })
}

/// The worst run of a flow or a chain, as a Gantt chart and in words.
pub(super) fn story(system: &System, name: &str, limits: &Limits) -> Result<Answer> {
    let (flows, chains) = system.flows_and_chains(&[name.to_owned()])?;
    let query = AssessQuery::default().explain(flows.clone()).explain_chains(chains.clone());
    let found = analysis::assess(system, &query, limits)?;
    let of_flow = flows.first().and_then(|flow| found.flows()[flow.index()].worst_run().as_ref());
    let of_chain = chains.first().and_then(|chain| found.chains()[chain.index()].worst_run());
    let told = match (of_flow, of_chain) {
        (Some(run), _) => Some((run_chart::to_svg(system, run), assessment::story(system, run))),
        (None, run) => {
            run.map(|run| (chain_chart::to_svg(system, run), chains::story(system, run)))
        }
    };
    let content = match told {
        Some((picture, page)) => html! { div.scroll { (picture.inline()) } (Answer::markup(page)) },
        None => html! { p { "No run of " (name) " is known." } },
    };
    Ok(Answer::of(content, found.stop()))
}

pub(super) fn of_requirements(rows: &[Row], net: &Net, limits: &Limits) -> Result<Answer> {
    let asked = requirements::resolved(rows, net)?;
    let found = analysis::assess_net(net, &asked, &AssessQuery::default(), limits)?;
    let mut cells = Vec::new();
    for (finding, row) in found.findings().iter().zip(filled(rows)) {
        let requirement = finding.requirement();
        cells.push(Cell::new(
            Table::Requirements,
            row,
            Column::Question,
            views::requirements::question(net, finding),
        ));
        let answer = Cell::new(
            Table::Requirements,
            row,
            Column::Answer,
            views::requirements::answer(finding),
        );
        let failure = finding.run().filter(|_| finding.is_met() == Some(false));
        let run = failure.and_then(|run| {
            Run::of_witness(
                net,
                format!("a run that fails {}", requirement.name()),
                run,
                requirement.watch_deadline(),
            )
        });
        cells.push(Cell {
            run,
            ..answer.of(finding.bound(), None).judged(requirement.is_judged(), finding.is_met())
        });
    }
    Ok(Answer { cells, ..Answer::of_page(views::requirements::remarks(net, &found), found.stop()) })
}
