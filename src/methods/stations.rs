//! Upper ends for nets of machines and queues, such as a line that each lot passes several times.
//!
//! A request may wait there for a whole queue of others, so a bound on each wait says little. But a machine
//! is only idle while its queues are empty, and the potentials of its station turn that into a bound.

use super::board::Board;
use super::tighten::{Tighten, Turn};
use super::total_work::last_firings;
use super::within_budget_and_range;
use crate::algebra::{Potentials, Station, stations};
use crate::limits::{MILLISECOND, Work};
use crate::question::{Method, Question};
use crate::time::Side;
use crate::{Error, Net, Result, Time};

/// Stations are sought in nets of up to this many transitions.
const MAX_TRANSITIONS: usize = 200;
/// The method ends once it has done this much work, however many questions are left.
const MAX_WORK: Work = 4000 * MILLISECOND;
/// The work that a question is taken to need, for each station and each transition.
const ESTIMATED_WORK: Work = MILLISECOND / 5;

/// A question cannot be left half done, so the method saves up the work of its turns until it can afford one.
#[derive(Default)]
pub(super) struct StationBounds {
    stations: Vec<Station>,
    /// The questions before this one have had their try.
    next: usize,
    granted: Work,
    spent: Work,
}

/// The station whose work ends the question. Any other would be sound too.
fn last_station(net: &Net, stations: &[Station], question: &Question) -> usize {
    let last = match *question {
        Question::CycleTime(transition) => vec![transition],
        _ => last_firings(net, question),
    };
    stations.iter().position(|own| last.iter().any(|&t| own.contains(t))).unwrap_or(0)
}

impl StationBounds {
    fn find_stations(&mut self, net: &Net) -> Result<()> {
        if net.transitions().len() > MAX_TRANSITIONS {
            return Err(Error::not_applicable(format!(
                "the stations method is for nets of up to {MAX_TRANSITIONS} transitions"
            )));
        }
        self.stations = stations(net)?;
        if self.stations.is_empty() {
            return Err(Error::not_applicable("no transition has an upper bound"));
        }
        Ok(())
    }
}

impl<'a> Tighten<'a> for StationBounds {
    fn tighten(&mut self, board: &mut Board<'a>, work: Work) -> Result<Turn> {
        let net = board.net;
        if board.marked_graph().is_ok() && !board.is_forced {
            return Ok(Turn::Finished);
        }
        if self.stations.is_empty() {
            self.find_stations(net)?;
        }
        self.granted += work;
        let estimate = ESTIMATED_WORK * (self.stations.len() * net.transitions().len()) as Work;
        while self.next < board.questions.len() && self.spent < MAX_WORK {
            let index = self.next;
            let question = board.questions[index].clone();
            if !matches!(question, Question::Marking(_)) && board.is_open(index, Side::Latest) {
                if self.spent + estimate > self.granted && !board.is_forced {
                    return Ok(Turn::Again);
                }
                let before = board.spent;
                let found = upper_end(board, &self.stations, &question)?;
                self.spent += board.spent - before;
                if let Some(most) = found {
                    board.prove_at_most(index, most, Method::Stations)?;
                }
            }
            self.next += 1;
        }
        Ok(Turn::Finished)
    }
}

fn upper_end(
    board: &mut Board<'_>,
    stations: &[Station],
    question: &Question,
) -> Result<Option<Time>> {
    let last = last_station(board.net, stations, question);
    let limits = board.limits.working(MAX_WORK);
    let found = Potentials::new(board.net, stations, question, last)
        .and_then(|potentials| potentials.upper_end(&mut board.spent, &limits));
    within_budget_and_range(found).map(Option::flatten)
}
