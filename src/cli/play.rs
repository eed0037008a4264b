//! The token game at a prompt.

use std::io::{self, BufRead};
use std::path::Path;

use super::failure::{Failure, Outcome, Status};
use super::job::Job;
use super::message::say;
use super::output;
use super::trace::save_trace;
use crate::format::Model;
use crate::render::views::ignoring;
use crate::render::views::simulation::situation_page;
use crate::simulate::{Move, Stepper};
use crate::{Error, Result};

const HELP: &str = "\
  NUMBER or NAME  wait until that move is ready and fire it (`fire NAME` if it is named like a command)
  wait [TIME]     let time pass, by default until the next move is ready
  step            fire a maximal step
  random [N]      go on at random for N firings
  undo            take back the last move
  quit            leave";

pub(super) fn play(model: &Model, job: &Job, seed: u64, trace: Option<&Path>) -> Outcome {
    let mut stepper = Stepper::new(model).map_err(|error| job.blame(error))?;
    stepper.seed(seed);
    output::print(|out| {
        ignoring(&job.ignored)
            .into_iter()
            .chain([HELP.to_owned()])
            .try_for_each(|text| writeln!(out, "{text}"))
    })?;
    let mut lines = io::stdin().lock().split(b'\n');
    loop {
        let page = situation_page(&stepper)?;
        output::print(|out| {
            writeln!(out).and_then(|()| page.write(out)).and_then(|()| write!(out, "> "))
        })?;
        let Some(line) = lines.next().transpose().map_err(Failure::usage)? else { break };
        match String::from_utf8_lossy(&line).trim() {
            "quit" | "exit" => break,
            line => match obey(&mut stepper, line) {
                Ok(reply) => output::print(|out| out.write_all(reply.as_bytes()))?,
                Err(error) => say("error", &error.to_string()),
            },
        }
    }
    output::print(|out| writeln!(out))?;
    trace
        .map_or(Ok(()), |path| save_trace(stepper.net(), path, stepper.history()))
        .map(|()| Status::Answered)
}

fn obey(stepper: &mut Stepper<'_>, line: &str) -> Result<String> {
    let net = stepper.net();
    let offers = stepper.offers()?;
    let fired = |moves: Vec<Move>| {
        format!(
            "fired {}\n",
            if moves.is_empty() {
                "nothing".to_owned()
            } else {
                crate::error::brief_list(moves.iter().map(|action| action.name(net)))
            }
        )
    };
    let named = |name: &str| {
        let offered =
            offers.iter().map(|offer| offer.action()).find(|action| action.name(net) == name);
        offered.cloned().map_or_else(|| net.transition(name).map(Move::from), Ok)
    };
    match line
        .split_once(char::is_whitespace)
        .map_or((line, ""), |(word, rest)| (word, rest.trim()))
    {
        ("", _) => Ok(String::new()),
        ("help" | "?", "") => Ok(format!("{HELP}\n")),
        ("undo", "") => Ok(if stepper.undo()? { "" } else { "nothing to undo\n" }.to_owned()),
        ("step", "") => stepper.fire_maximal_step().map(fired),
        ("wait", "") => {
            let next = offers
                .iter()
                .filter(|offer| !offer.frozen())
                .map(|offer| offer.window().start())
                .filter(|&start| start > crate::Time::ZERO)
                .min();
            stepper
                .wait(next.ok_or_else(|| Error::request("say how long, as in `wait 0.5`"))?)
                .map(|()| String::new())
        }
        ("wait", time) => stepper.wait(time.parse()?).map(|()| String::new()),
        ("random", count) => {
            let count = if count.is_empty() {
                Ok(1)
            } else {
                count
                    .parse::<u16>()
                    .map_err(|_| Error::request("expected a number of firings, up to 65535"))
            }?;
            (0..count)
                .map_while(|_| stepper.fire_randomly().transpose())
                .collect::<Result<_>>()
                .map(fired)
        }
        ("fire", name) => stepper.fire_when_ready(named(name)?).map(|()| String::new()),
        _ => {
            let numbered =
                line.parse::<usize>().ok().and_then(|number| offers.get(number.checked_sub(1)?));
            stepper
                .fire_when_ready(
                    numbered.map_or_else(|| named(line), |offer| Ok(offer.action().clone()))?,
                )
                .map(|()| String::new())
        }
    }
}
