//! What each request of the page does.

use std::sync::{Mutex, MutexGuard, PoisonError};

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::answers::{self, Effort, Question};
use super::export::{self, Product};
use super::file::{Binding, Opened};
use super::http::{Method, Request, Response, Status};
use super::play::{self, Move, Run};
use super::sheet::{Fault, Sheet};
use super::source::Source;

use super::wording::reworded;
use super::{assets, positions, save, text};
use crate::render::views::NamedWarning;

use crate::{Limits, Result, examples};

const JSON: &str = "application/json";

/// What a reloaded page starts from.
#[derive(Default, Deserialize)]
struct Draft {
    is_unsaved: bool,
    state: Value,
}

/// All that the server keeps between requests.
pub(super) struct Workbench {
    limits: Limits,
    binding: Mutex<Binding>,
    draft: Mutex<Draft>,
}

/// A net, with what is asked about it.
#[derive(Deserialize)]
struct About<T> {
    source: Source,
    asked: T,
}

/// Each holder leaves the value whole, so one that panicked has done it no harm.
fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

fn call<In: DeserializeOwned, Out: Serialize>(
    request: &Request,
    work: impl FnOnce(In) -> Result<Out, Fault>,
) -> Response {
    let input = match serde_json::from_slice(&request.body) {
        Ok(input) => input,
        Err(error) => return Response::refusal(Status::BadRequest, error.to_string()),
    };
    match work(input) {
        Ok(output) => Response::new(Status::Ok, JSON, json!(output).to_string()),
        Err(Fault { error, culprit }) => {
            let fault = json!({
                "message": reworded(error.message()),
                "line": error.location().map(|at| at.line()),
                "column": error.location().map(|at| at.column()),
                "culprit": culprit,
            });
            Response::new(Status::UnprocessableContent, JSON, fault.to_string())
        }
    }
}

impl Workbench {
    pub(super) fn new(mut binding: Binding, limits: Limits) -> Result<Self> {
        binding.open(&limits)?;
        Ok(Self { limits, binding: binding.into(), draft: Mutex::default() })
    }

    pub(super) fn has_unsaved_work(&self) -> bool {
        locked(&self.draft).is_unsaved
    }

    pub(super) fn respond(&self, request: &Request) -> Response {
        let not_found = || Response::refusal(Status::NotFound, "the editor has no such page");
        if request.method == Method::Get {
            return assets::find(&request.route).unwrap_or_else(not_found);
        }
        let given = &self.limits;
        let limits = &given.renewed(given.threads.count()).cancel_on(request.abandoned.clone());
        match request.route.as_str() {
            "start" => call(request, |()| {
                let examples: Vec<_> = examples::ALL.iter()
                    .map(|&(name, text)| json!({"name": name, "summary": examples::summary(text), "text": text}))
                    .collect();
                Ok(json!({"examples": examples, "draft": locked(&self.draft).state}))
            }),
            "draft" => call(request, |draft: Draft| {
                *locked(&self.draft) = draft;
                Ok(())
            }),
            "open" => call(request, |()| {
                let Opened { mut reading, revision } = locked(&self.binding).open(limits)?;
                positions::complete(&mut reading.source, &Sheet::default(), limits);
                if reading.source.is_arranged {
                    positions::recall_arcs(&mut reading.source.sheet, limits);
                }
                Ok(json!({"reading": reading, "revision": revision}))
            }),
            "file" => call(request, |()| {
                let binding = locked(&self.binding);
                Ok(
                    json!({"name": binding.name(), "revision": binding.revision()?, "suggestion": binding.suggestion()}),
                )
            }),
            "save" => call(request, |order| save::save(&mut locked(&self.binding), &order, limits)),
            "read" => call(request, |source: Source| {
                Ok(text::read(source.typed.as_deref().unwrap_or_default(), &source, limits)?)
            }),
            "write" => call(request, |source: Source| text::write(&source)),
            "check" => call(request, |source: Source| warnings(&source, limits)),
            "generated" => call(request, |source: Source| text::generated(&source, limits)),
            "layout" => call(request, |mut source: Source| {
                positions::lay_out(&mut source.sheet, limits);
                Ok(source.sheet)
            }),
            "answer" => call(request, |About { source, asked }: About<(Question, Effort)>| {
                answers::answer(&source, &asked.0, asked.1, limits)
            }),
            "play" => call(request, |own: About<Vec<Move>>| {
                Ok(play::situation(&own.source.net(limits)?, &own.asked, limits)?)
            }),
            "chart" => call(request, |own: About<Run>| {
                Ok(play::chart(&own.source.net(limits)?, &own.asked, limits)?)
            }),
            "export" => {
                call(request, |own: About<Product>| export::make(&own.source, &own.asked, limits))
            }
            _ => not_found(),
        }
    }
}

/// Each warning with the places and the transitions that it is about.
fn warnings(source: &Source, limits: &Limits) -> Result<Vec<Value>, Fault> {
    let document = source.read(limits, |template| template.build())?;
    let plain =
        |message: &String| json!({"message": reworded(message), "places": [], "transitions": []});
    let mut warnings: Vec<Value> = document.warnings().iter().map(plain).collect();
    // A coloured net that cannot be unfolded says so in its answers.
    if let Ok(net) = document.into_net(limits) {
        for mut warning in NamedWarning::all(&net, crate::analysis::warnings(&net)) {
            warning.message = reworded(&warning.message);
            warnings.push(json!(warning));
        }
    }
    Ok(warnings)
}
