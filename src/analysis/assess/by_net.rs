//! Tightens open brackets by the exact methods, on the net of the flows that can influence them.

use std::collections::BTreeMap;

use super::Assessor;
use crate::error::unless_stopped;
use crate::limits::Work;
use crate::methods::{self, Aim, Board};
use crate::net::Condition;
use crate::question::{Bound, Question, Watch, WitnessKind, exceeds};
use crate::system::extremes::{Goal, Measure};
use crate::system::translate::Translation;
use crate::system::{Chain, ChainId, ChainRun, FlowId, Latency, System};
use crate::time::{End, Side};
use crate::{ErrorKind, Interval, Net, Result, Time};

/// No search of a larger net has a chance to end, so the work is better spent on runs.
const MAX_FLOWS: usize = 8;
const MAX_JOBS: usize = 14;
const MAX_TRANSITIONS: usize = 2500;
/// A flow whose backlog has no proved bound gets this many slots at first, and one more each time that they overflow.
const FIRST_SLOTS: usize = 2;

/// Some flows that no other flow influences, and their net.
struct Part {
    system: System,
    translation: Translation,
    guessed_slots: usize,
    /// Whether it is proved that every job finds a slot, so that the net has all the runs of the flows.
    is_complete: bool,
}

/// What a net is searched for.
#[derive(Clone, Copy, PartialEq)]
enum Task {
    /// A deadlock that involves this flow.
    Deadlock(FlowId),
    Tighten(Goal),
}

/// The part for each set of flows, or `None` if it is too large.
#[derive(Default)]
pub(super) struct Nets(BTreeMap<Vec<FlowId>, Option<Part>>);

impl Assessor<'_> {
    fn part(&self, system: System, guessed_slots: usize) -> Result<Option<Part>> {
        let translation = match Translation::new(&system, guessed_slots, self.limits) {
            Err(error)
                if matches!(error.kind(), ErrorKind::NotApplicable | ErrorKind::Stopped(_)) =>
            {
                return Ok(None);
            }
            other => other?,
        };
        let jobs: usize = translation.flows.iter().map(|flow| flow.slots.len()).sum();
        let pallets: usize = system.flows.iter().filter_map(|flow| flow.pallets()).sum();
        if jobs > MAX_JOBS
            || pallets > MAX_FLOWS
            || translation.net.transitions().len() > MAX_TRANSITIONS
        {
            return Ok(None);
        }
        Ok(Some(Part {
            is_complete: translation.overflow.is_none(),
            system,
            translation,
            guessed_slots,
        }))
    }

    /// Gives the open questions about this much work in all. Returns whether any of them has a net that is worth searching.
    pub(super) fn tighten_by_nets(&mut self, nets: &mut Nets, work: Work) -> Result<bool> {
        let mut asked: Vec<Task> =
            self.open_ends().into_iter().map(|end| Task::Tighten(end.0)).collect();
        asked.dedup();
        let circles = self.system.circular_waits();
        if self.deadlock.is_none() {
            let users = circles.iter().filter_map(|group| {
                self.system.flows().find(|&flow| self.system[flow].uses(group[0]))
            });
            asked.splice(..0, users.map(Task::Deadlock));
        }
        let mut tasks = Vec::new();
        for task in asked {
            if self.limits.check().is_err() {
                break;
            }
            let flows = match task {
                Task::Deadlock(flow) | Task::Tighten(Goal::Flow(flow, _)) => {
                    self.system.influences(&[flow])
                }
                // The observer only sees the values that get through, so the bounds must show that all is finite.
                Task::Tighten(goal)
                    if self.bound(goal).proved_end(Side::Latest) == Some(End::Infinite) =>
                {
                    continue;
                }
                Task::Tighten(Goal::Chain(chain, _)) => {
                    self.system.influences(&self.system[chain].through)
                }
            };
            if flows.len() > MAX_FLOWS || flows.iter().any(|own| self.is_starved[own.index()]) {
                continue;
            }
            if !nets.0.contains_key(&flows) {
                nets.0
                    .insert(flows.clone(), self.part(self.system.restricted(&flows), FIRST_SLOTS)?);
            }
            if nets.0[&flows].is_some() {
                tasks.push((task, flows));
            }
        }
        let share = work / tasks.len().max(1) as Work;
        let mut safe_circles = 0;
        for (task, flows) in &tasks {
            let Some(entry) = nets.0.get_mut(flows) else { continue };
            self.find_enough_slots(entry, share)?;
            let Some(part) = entry.as_ref().filter(|_| self.limits.check().is_ok()) else {
                continue;
            };
            match *task {
                Task::Deadlock(_) => {
                    safe_circles += usize::from(self.seek_deadlock(part, flows, share)?)
                }
                Task::Tighten(goal) if !part.is_complete || !self.needs_work(goal) => {}
                Task::Tighten(Goal::Flow(flow, Measure::Response)) => {
                    self.tighten_response(part, flows, flow, share)?;
                    self.derive_cycle(flow)?;
                }
                Task::Tighten(Goal::Flow(_, Measure::Cycle)) => {}
                Task::Tighten(Goal::Chain(chain, latency)) => {
                    self.tighten_chain(part, flows, (chain, latency), share)?
                }
            }
        }
        // One class graph gives all the cycle times of a part, so they are asked together.
        for (flows, part) in &nets.0 {
            let is_asked = |&flow: &FlowId| {
                let goal = Goal::Flow(flow, Measure::Cycle);
                self.needs_work(goal)
                    && tasks.iter().any(|task| task.0 == Task::Tighten(goal) && task.1 == *flows)
            };
            let open: Vec<FlowId> = flows.iter().copied().filter(is_asked).collect();
            if let Some(part) = part
                && part.is_complete
                && !open.is_empty()
                && self.limits.check().is_ok()
            {
                self.tighten_cycles(part, flows, &open, share * open.len() as Work)?;
            }
        }
        if self.deadlock.is_none() && safe_circles == circles.len() {
            self.deadlock = Some(false);
        }
        Ok(!tasks.is_empty())
    }

    fn solve<'n>(
        &mut self,
        net: &'n Net,
        questions: Vec<Question>,
        known: &[Bound],
        work: Work,
    ) -> Result<Board<'n>> {
        let is_cycle = matches!(questions[0], Question::CycleTime(_));
        let aim = Aim {
            gap: self.gap,
            traced: if is_cycle { 0 } else { questions.len() },
            ..Aim::default()
        };
        let mut board = methods::board(net, questions, aim, &self.limits.without_brackets())?;
        board.is_incidental = true;
        for (bound, known) in board.bounds.iter_mut().zip(known) {
            bound.clone_from(known);
        }
        self.net_work += board.solve_within(work)?;
        Ok(board)
    }

    /// Whether the net can reach such a marking, if that can be decided, and the board that says so.
    fn reach<'n>(
        &mut self,
        part: &'n Part,
        condition: Condition,
        work: Work,
    ) -> Result<(Option<bool>, Board<'n>)> {
        let board = self.solve(
            &part.translation.net,
            vec![Question::Marking(Box::new(condition))],
            &[],
            work,
        )?;
        Ok((board.bounds[0].has_value(), board))
    }

    fn find_enough_slots(&mut self, entry: &mut Option<Part>, work: Work) -> Result<()> {
        // A deadlock lets jobs pile up without bound, and is found with the slots that there are.
        while let Some(part) = entry
            && !part.is_complete
            && self.deadlock != Some(true)
        {
            let Some(overflow) = part.translation.overflow else { break };
            let net = &part.translation.net;
            let condition = Condition::parse(&crate::cursor::quoted(net[overflow].name()), net)?;
            match self.reach(part, condition, work)?.0 {
                Some(true) => {
                    let Some(larger) = self.part(part.system.clone(), part.guessed_slots + 1)?
                    else {
                        // The largest net that is worth searching can still show a deadlock.
                        if self.deadlock.is_some() {
                            *entry = None;
                        }
                        break;
                    };
                    *part = larger;
                    if self.deadlock.is_none() {
                        break;
                    }
                }
                Some(false) => part.is_complete = true,
                None => break,
            }
        }
        Ok(())
    }

    /// Returns whether the part is proved to have no deadlock.
    fn seek_deadlock(&mut self, part: &Part, flows: &[FlowId], work: Work) -> Result<bool> {
        let Some(condition) = part.translation.deadlock()? else { return Ok(false) };
        let (is_reached, mut board) = self.reach(part, condition, work)?;
        if is_reached == Some(true) {
            self.deadlock = Some(true);
            board.add_witnesses(false)?;
            if let Some(witness) = board.bounds[0].witnesses().first() {
                self.deadlock_run = part
                    .translation
                    .run(&part.system, witness.run(), None)?
                    .map(|run| run.renumbered(flows));
            }
        }
        Ok(is_reached == Some(false) && part.is_complete)
    }

    fn tighten_cycles(
        &mut self,
        part: &Part,
        flows: &[FlowId],
        open: &[FlowId],
        work: Work,
    ) -> Result<()> {
        let question = |&flow: &FlowId| {
            Question::CycleTime(part.translation.flows[local_id(flows, flow).index()].done)
        };
        let known: Vec<Bound> =
            open.iter().map(|&flow| self.bracket(flow, Measure::Cycle).clone()).collect();
        let board =
            self.solve(&part.translation.net, open.iter().map(question).collect(), &known, work)?;
        for (&flow, bound) in open.iter().zip(board.bounds) {
            *self.bracket(flow, Measure::Cycle) = bound.without_evidence();
        }
        Ok(())
    }

    fn tighten_response(
        &mut self,
        part: &Part,
        flows: &[FlowId],
        flow: FlowId,
        work: Work,
    ) -> Result<()> {
        let local = local_id(flows, flow);
        let nodes = &part.translation.flows[local.index()];
        let known = [self.bracket(flow, Measure::Response).clone()];
        let stay = |place| Question::Watch(Watch::Stay(place));
        // The pallets of a flow all start alike, so one stands for all.
        let questions = if nodes.slots.len() == 1 || self.system[flow].pallets().is_some() {
            vec![stay(nodes.slots[0])]
        } else if self.system.keeps_order(flow) {
            vec![stay(nodes.jobs)]
        } else {
            nodes.slots.iter().map(|&slot| stay(slot)).collect()
        };
        // What is known of the flow holds of a single question, but need not be attained in each of several slots.
        let is_single = questions.len() == 1;

        let mut board = self.solve(
            &part.translation.net,
            questions,
            if is_single { &known } else { &[] },
            work,
        )?;
        let is_worse = |bound: &Bound| exceeds(bound.waited(), known[0].waited(), Side::Latest);
        if board.bounds.iter().any(is_worse) {
            board.add_witnesses(false)?;
            let worst = board.bounds.iter().max_by_key(|bound| bound.waited().rank(Side::Latest));
            if let Some(witness) =
                worst.and_then(|bound| bound.witness_to_show(self.system[flow].deadline()))
            {
                let run = part.translation.run(&part.system, witness.run(), Some(local))?;
                self.worst_runs[flow.index()] = run.map(|run| run.renumbered(flows));
            }
        }
        if is_single {
            *self.bracket(flow, Measure::Response) = board.bounds.swap_remove(0).without_evidence();
            return Ok(());
        }
        self.take_slots(flow, &board.bounds)
    }

    /// Times one marked value, on the net of the part with an observer.
    fn tighten_chain(
        &mut self,
        part: &Part,
        flows: &[FlowId],
        (chain, latency): (ChainId, Latency),
        work: Work,
    ) -> Result<()> {
        let through =
            self.system[chain].through.iter().map(|&flow| local_id(flows, flow)).collect();
        let mut system = part.system.clone();
        system.chains.push(Chain { through, ..self.system[chain].clone() });
        let observed =
            Translation::observing(&system, system.chains.first(), part.guessed_slots, self.limits);
        let Some(translation) = unless_stopped(observed, &mut None)? else { return Ok(()) };
        let observer = &translation.observer;
        let watch = Watch::Next {
            from: observer.reads.iter().copied().collect(),
            to: observer.ends[latency as usize].iter().copied().collect(),
        };
        let mut known = self.bound(Goal::Chain(chain, latency)).clone();
        if latency == Latency::Reaction {
            // The least time until a value is replaced is not the least reaction.
            let upper = known.proved_end(Side::Latest).unwrap_or(End::Infinite);
            let method = known.method();
            known = Bound::of_value();
            known.prove_end(Side::Latest, upper, method)?;
        }
        let mut board =
            self.solve(&translation.net, vec![Question::Watch(watch)], &[known], work)?;
        let state = &mut self.chains[chain.index()];
        let bracket = &mut state.brackets[latency as usize];
        let ends =
            board.bounds[0].attained_end(Side::Latest).zip(bracket.attained_end(Side::Latest));
        if ends.is_none_or(|(new, old)| exceeds(new, old, Side::Latest)) {
            board.aim.deadline = self.system[chain].limit(latency);
            board.add_witnesses(false)?;
            let mut witnesses = board.bounds[0].witnesses().iter();
            if let Some(witness) = witnesses.find(|witness| witness.kind() == WitnessKind::Latest) {
                let events = translation.events(witness.run());
                let end = witness.run().last().map_or(Time::ZERO, |last| last.1);
                let run = ChainRun::of_events(&system, ChainId::new(0), latency, &events, end)?;
                state.runs[latency as usize] = run.map(|run| run.renumbered(chain, flows));
            }
        }
        let found = &board.bounds[0];
        let sides = if latency == Latency::Age { &Side::BOTH[..] } else { &[Side::Latest] };
        for &side in sides {
            if let Some(end) = found.proved_end(side) {
                bracket.prove_end(side, end, found.method())?;
            }
        }
        // Each time until a value is replaced is approached by a reaction, but the least may not be attained.
        let least = bracket.attained_end(Side::Earliest);
        let shown = found.attained().and_then(|shown| match latency {
            Latency::Age => Some(shown),
            Latency::Reaction => Interval::non_empty(least?, shown.upper()),
        });
        if let Some(shown) = shown {
            bracket.attain(shown, found.method())?;
        }
        state.share_least()
    }

    /// The response of a flow covers the stays in all its slots.
    fn take_slots(&mut self, flow: FlowId, slots: &[Bound]) -> Result<()> {
        let is_live = self.deadlock == Some(false);
        let response = self.bracket(flow, Measure::Response);
        let used: Vec<&Bound> = slots.iter().filter(|slot| slot.interval().is_some()).collect();
        let method = used.first().map_or(crate::question::Method::Static, |slot| slot.method());
        let hull = |a: Interval, b: Interval| a.hull(&b);
        response.prove(used.iter().filter_map(|slot| slot.interval()).reduce(hull), method)?;
        for slot in slots {
            if let Some(attained) = slot.attained() {
                response.attain(attained, slot.method())?;
            }
            response.attain_waiting(slot.waited())?;
        }
        // No job ends in the other slots. Without a deadlock, that is because none ever enters them.
        let longest =
            used.iter().map(|slot| slot.longest_wait()).max_by_key(|end| end.rank(Side::Latest));
        response.prove_waiting(longest.filter(|_| is_live).unwrap_or(End::Infinite), true, method)
    }
}

/// The id of a flow in the part that has these flows.
fn local_id(flows: &[FlowId], flow: FlowId) -> FlowId {
    FlowId::new(flows.partition_point(|&other| other < flow))
}
