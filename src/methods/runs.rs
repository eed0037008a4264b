//! Looks for extreme runs by local search. It improves the attained side and proves nothing.
//!
//! A strategy chooses the delay of each firing. At first every delay is at one end of its interval.
//! The search then changes a few delays, say a task from 5 to 3 so that it takes a machine before
//! its rival, and keeps the change unless the run gets much worse. Now and then it dates the
//! sequence exactly, at its extreme, and the strategy adopts those delays.

use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{Rng, SeedableRng};

use super::board::Board;
use super::dating::dated;
use super::replay::{MAX_REPLAYED, misorder, window_of};
use super::tighten::{Tighten, Turn};
use crate::error::unless_stopped;
use crate::limits::{MILLISECOND, Work};
use crate::net::TransitionId;
use crate::question::{Follower, Method, Misorder, Path, Question, Trace, Watch, WitnessKind};
use crate::simulate::player::{Player, Policy};
use crate::simulate::strategy::{Occurrence, Strategy, below, delays};
use crate::time::{End, Side};
use crate::{Limits, Net, Result, Time};

const STEP_WORK: Work = 160;
/// One step in this many dates the sequence exactly, which costs about as much as all the other
/// steps together.
const POLISH_PERIOD: usize = 16;
/// The temperatures of the annealing. Losing this fraction of the score halves the chance that a
/// change is kept. Each end has one search at each temperature.
const TEMPERATURES: [f64; 2] = [0.0, 0.0006];
/// The search for a longest delay tries this many strategies that prepare it, and goes on from the best.
const PREPARED_TRIES: usize = 48;
const LONG_SEARCH: Work = 5000 * MILLISECOND;
const MAX_SEARCHES: usize = 8;
const MAX_HORIZON: usize = 200_000;
/// A search starts afresh after this many tries without a gain.
const MAX_STALE: usize = 3000;
/// The method ends after this many turns in a row without a gain. The first few of them each halve its work.
const MAX_TURNS_WITHOUT_GAIN: u32 = 24;

/// The firings of a path that are most worth changing: those of its watch or its loop, and as many
/// again before them.
fn focus(net: &Net, path: &Path) -> Vec<Occurrence> {
    let mut counts = vec![0; net.transitions().len()];
    let start = path.lasso.unwrap_or(path.start);
    let numbered = path.transitions.iter().map(|&t| {
        counts[t.index()] += 1;
        (t, counts[t.index()] - 1)
    });
    numbered.skip((2 * start).saturating_sub(path.transitions.len())).collect()
}

/// What one run shows.
#[derive(Default)]
pub(super) struct Outcome {
    /// A greater score means a more extreme run. It only guides the search and is never reported.
    pub(super) score: Option<f64>,
    pub(super) path: Path,
    /// All the firings, the start of the oldest watch that is still running, and for how many ticks it
    /// has run unless nothing is enabled.
    waiting: Option<(Path, Option<i128>)>,
    steps: usize,
}

pub(super) struct Simulator<'a> {
    net: &'a Net,
    pub(super) fresh: Player<'a>,
    longest: i128,
    /// The least positive lower bound and upper bound, in ticks.
    shortest: [i128; 2],
}

impl<'a> Simulator<'a> {
    pub(super) fn new(net: &'a Net) -> Result<Self> {
        let fresh = Player::new(net, [])?;
        let longest = net.constants().max().map_or(Ok(0), |time| fresh.scale().ticks(time))?;
        let shortest = Side::BOTH.map(|side| {
            let waits = net.transitions().filter_map(|t| fresh.wait(t, side));
            waits.filter(|&ticks| ticks > 0).min().unwrap_or(1)
        });
        Ok(Self { net, fresh, longest: longest.max(4), shortest })
    }

    /// A number of firings after which most nets have settled into a loop.
    fn horizon(&self) -> usize {
        (48 * self.net.transitions().len()).clamp(200, self.longest_horizon() / 10)
    }

    fn longest_horizon(&self) -> usize {
        if self.net.has_timed_scheduling() { MAX_REPLAYED / 2 } else { MAX_HORIZON }
    }

    fn play(
        &self,
        question: &Question,
        side: Side,
        strategy: &Strategy,
        horizon: usize,
    ) -> Result<Outcome> {
        let policy = |player: &Player<'_>, t| strategy.delay(player, t, self.longest);
        self.play_by(question, side, policy, (horizon, i128::MAX))
    }

    /// Plays for at most so many firings, and not far beyond a date.
    pub(super) fn play_by(
        &self,
        question: &Question,
        side: Side,
        mut policy: impl Policy,
        (horizon, last_date): (usize, i128),
    ) -> Result<Outcome> {
        let mut player = self.fresh.clone();
        let sign = side.pick(-1.0, 1.0);
        let watch = match question {
            Question::Watch(watch) => watch,
            Question::Marking(_) => return Ok(Outcome::default()),
            &Question::CycleTime(transition) => {
                let periodic = player.until_periodic(transition, &[], horizon, &mut policy)?;
                let pace = |(first, since): (usize, i128)| {
                    sign * (player.now - since) as f64
                        / player.fired[first..].iter().filter(|&&t| t == transition).count() as f64
                };
                let score = periodic.map(pace);
                let steps = player.fired.len();
                let path = Path {
                    transitions: player.fired,
                    lasso: periodic.map(|entry| entry.0),
                    ..Path::default()
                };
                return Ok(Outcome { score, path, waiting: None, steps });
            }
        };
        let mut follower = Follower::new(self.net, watch);
        let mut dates = vec![0_i128];
        let mut best = None::<(f64, usize, usize)>;
        let mut is_dead = false;
        loop {
            for &start in &follower.stopped {
                let score = sign * (player.now - dates[start]) as f64;
                if best.is_none_or(|(known, ..)| score > known) {
                    best = Some((score, start, player.fired.len()));
                }
            }
            if player.fired.len() >= horizon
                || player.now > last_date
                || (best.is_some() && !watch.restarts())
            {
                break;
            }
            let Some(fired) = player.step(&mut policy)? else {
                is_dead = true;
                break;
            };
            dates.push(player.now);
            follower
                .fire(fired, &player.marking)
                .map_err(|Misorder| misorder(self.net, &player.fired))?;
        }
        let path = |start, length: usize| Path {
            transitions: player.fired[..length].to_vec(),
            start,
            ..Path::default()
        };
        Ok(Outcome {
            score: best.map(|best| best.0),
            path: best.map_or_else(Path::default, |(_, start, length)| path(start, length)),
            waiting: follower.running().next().map(|start| {
                (path(start, player.fired.len()), (!is_dead).then(|| player.now - dates[start]))
            }),
            steps: player.fired.len(),
        })
    }
}

/// The loops that a few strategies settle into.
pub(super) fn some_lassos(
    net: &Net,
    goal: Option<TransitionId>,
    limits: &Limits,
) -> Result<Vec<Path>> {
    let simulator = Simulator::new(net)?;
    let mut random = ChaCha8Rng::seed_from_u64(0);
    let mut lassos = Vec::new();
    for side in [Some(Side::Earliest), Some(Side::Latest), None, None, None, None] {
        limits.check()?;
        let Some(goal) = goal else { break };
        let outcome = simulator.play(
            &Question::CycleTime(goal),
            Side::Latest,
            &Strategy::new(net, side, 1, &mut random),
            simulator.horizon(),
        )?;
        lassos.extend(outcome.score.map(|_| outcome.path));
    }
    Ok(lassos)
}

/// Cuts a sequence into paths: one each for the first and the last watch that stops, and one for
/// the oldest watch that is still running.
pub(super) fn first_and_oldest(
    net: &Net,
    question: &Question,
    transitions: &[TransitionId],
) -> Result<Vec<Path>> {
    let Some(watch) = question.watch() else { return Ok(Vec::new()) };
    let mut follower = Follower::new(net, watch);
    let mut marking = net.initial_marking();
    let mut stopped = Vec::new();
    for (step, &transition) in transitions.iter().enumerate() {
        net.apply(transition, &mut marking)?;
        follower
            .fire(transition, &marking)
            .map_err(|Misorder| misorder(net, &transitions[..=step]))?;
        stopped.extend(&follower.stopped);
    }
    let starts = [stopped.first().copied(), stopped.last().copied(), follower.running().next()];
    Ok(starts
        .into_iter()
        .flatten()
        .map(|start| Path { transitions: transitions.to_vec(), start, ..Path::default() })
        .collect())
}

/// The search for one end of one question.
struct LocalSearch {
    question: usize,
    side: Side,
    random: ChaCha8Rng,
    strategy: Strategy,
    /// The score of the current strategy, its path, and the firings that are worth changing.
    current: (Option<f64>, Path, Vec<Occurrence>),
    /// Delays to start from.
    hint: Option<Vec<(TransitionId, Time)>>,
    best: Option<f64>,
    temperature: f64,
    horizon: usize,
    tries: usize,
    stale: usize,
}

impl LocalSearch {
    /// How much worse a run may be and still be accepted. Accepting such runs lets the search leave
    /// a local optimum.
    fn tolerance(&mut self, score: f64) -> f64 {
        let halvings = self.random.next_u32().leading_zeros();
        score.abs() * self.temperature * f64::from(halvings)
    }

    /// The next strategy to try, and for how many firings.
    fn candidate(
        &mut self,
        simulator: &Simulator<'_>,
        question: &Question,
        spent: &mut Work,
        limits: &Limits,
    ) -> Result<(Strategy, usize)> {
        let net = simulator.net;
        let random = &mut self.random;
        let (score, path, firings) = &self.current;
        let is_watch = question.watch().is_some();
        if self.tries < 4 || self.stale > MAX_STALE || score.is_none() {
            if let Some(hint) = self.hint.as_ref()
                && self.tries % 2 == 1
            {
                let mut strategy = Strategy::new(
                    net,
                    Some(self.side),
                    64 + (2 * hint.len() / net.transitions().len()) as u64,
                    random,
                );
                self.horizon = self.horizon.max(hint.len() + hint.len() / 4);
                return strategy.imitate(net, hint, random).map(|()| (strategy, self.horizon));
            }
            if !is_watch && self.best.is_none() && self.tries >= 4 && self.tries % 4 < 2 {
                let grid = simulator.shortest[self.side as usize];
                return Ok((
                    Strategy::on_grid(net, self.side, grid, self.tries.is_multiple_of(4)),
                    self.horizon,
                ));
            }
            let side = [Some(self.side), Some(self.side), Some(self.side.opposite()), None]
                [self.tries % 4];
            let period = match question.watch() {
                Some(watch) if watch.restarts() => 64,
                Some(_) => {
                    4 + (4 * path.transitions.len() / net.transitions().len()).min(60) as u64
                }
                None => 1 + random.next_u64() % 4,
            };
            return Ok((Strategy::new(net, side, period, random), self.horizon));
        }
        if self.side == Side::Latest
            && question.watch().is_some_and(Watch::restarts)
            && self.tries < PREPARED_TRIES
        {
            return Ok((Strategy::prepared(net, &path.transitions, 64, random), self.horizon));
        }
        let mut strategy = self.strategy.clone();
        if is_watch
            && below(random, POLISH_PERIOD) == 0
            && let Some((window, work)) = window_of(net, path, limits)?
        {
            let kind = WitnessKind::of_watch(self.side);
            let end = window.end(self.side);
            let trace = Trace {
                kind,
                transitions: path.transitions.clone(),
                start: path.start,
                repeat: None,
                lap: None,
                end,
            };
            if let Some(witness) = dated(net, trace, None, Side::BOTH[below(random, 2)], limits)? {
                strategy.imitate(net, &delays(net, witness.run())?, random)?;
            }
            *spent += work + 1500 * path.transitions.len() as Work;
        } else {
            for _ in 0..=below(random, 3) {
                strategy.change(firings, random);
            }
        }
        // A changed run need not be played much further than the run that it has to beat.
        Ok((
            strategy,
            self.horizon.min(path.transitions.len() + firings.len() * if is_watch { 1 } else { 8 }),
        ))
    }

    /// Searches, and returns the paths that are worth offering and the work that it did. A run that
    /// waits for more than `overdue` ticks is always offered.
    fn improve(
        &mut self,
        simulator: &Simulator<'_>,
        question: &Question,
        mut overdue: Option<i128>,
        work: Work,
        limits: &Limits,
    ) -> Result<(Vec<Path>, Work)> {
        let mut paths = Vec::new();
        let mut best = None;
        let mut spent = 0;
        while spent < work && limits.check().is_ok() {
            let Some((strategy, horizon)) =
                unless_stopped(self.candidate(simulator, question, &mut spent, limits), &mut None)?
            else {
                break;
            };
            let Outcome { score, path, waiting, steps } =
                simulator.play(question, self.side, &strategy, horizon)?;
            spent +=
                STEP_WORK * steps as Work + 40 * simulator.net.transitions().len() as Work + 1000;
            self.tries += 1;
            self.stale += 1;
            if let Some((path, waited)) = waiting
                && overdue.is_some_and(|overdue| waited.is_none_or(|waited| waited > overdue))
            {
                overdue = None;
                paths.push(path);
            }
            if self.best.is_none() && steps >= self.horizon && self.tries.is_multiple_of(4) {
                self.horizon = simulator.longest_horizon().min(2 * self.horizon);
            }
            if score > self.best {
                self.best = score;
                best = Some(path.clone());
            }
            if score > self.current.0 || self.stale > MAX_STALE + 1 {
                self.stale = 0;
            } else if score.map(|score| score + self.tolerance(score)) < self.current.0 {
                continue;
            }
            let firings = focus(simulator.net, &path);
            self.strategy = strategy;
            self.current = (score, path, firings);
        }
        paths.extend(best);
        Ok((paths, spent))
    }
}

#[derive(Default)]
pub(super) struct GuidedRuns {
    searches: Vec<LocalSearch>,
    /// The ends that have had a search.
    started: usize,
    turns_without_gain: u32,
}

impl<'a> Tighten<'a> for GuidedRuns {
    fn tighten(&mut self, board: &mut Board<'a>, work: Work) -> Result<Turn> {
        let simulator = Simulator::new(board.net)?;
        self.searches.retain(|search| board.is_open(search.question, search.side));
        for (question, side) in board.open_ends() {
            let position = 2 * question + side as usize;
            if self.searches.len() < MAX_SEARCHES
                && position >= self.started
                && !matches!(board.questions[question], Question::Marking(_))
            {
                for (temperature, seed) in TEMPERATURES.into_iter().zip(2 * position as u64..) {
                    let mut random = ChaCha8Rng::seed_from_u64(seed);
                    let strategy = Strategy::new(board.net, Some(side), 1, &mut random);
                    self.searches.push(LocalSearch {
                        question,
                        side,
                        random,
                        strategy,
                        current: (None, Path::default(), Vec::new()),
                        hint: board.hints[side as usize].clone(),
                        best: None,
                        temperature,
                        horizon: simulator.horizon(),
                        tries: 0,
                        stale: 0,
                    });
                }
                self.started = position + 1;
            }
        }
        // A run that is still waiting counts once it passes the deadline, or refutes the guarantee.
        let overdue = |search: &LocalSearch| {
            let bound = &board.bounds[search.question];
            let proved = bound.proved_end(Side::Latest).and_then(End::value);
            let limit = proved.into_iter().chain(board.aim.deadline).min();
            let ticks = limit
                .and_then(|limit| limit.over(simulator.fresh.scale().tick()).ok())
                .map_or(i128::MAX, |ticks| ticks.floor());
            (bound.guarantee().is_none() || board.aim.deadline.is_some()).then_some(ticks)
        };
        // With many questions the turn is shortened, because later runs each improve only a few of
        // them.
        let work = match &board.questions[..] {
            _ if board.open_ends().nth(MAX_SEARCHES).is_some() => work / 8,
            // If the exact searches have not closed a delay by now, its attained side will probably
            // come from these runs.
            [Question::Watch(_)] if board.spent > LONG_SEARCH => 4 * work,
            _ => work >> self.turns_without_gain.min(2),
        };
        let share = work / self.searches.len().max(1) as Work;
        let tasks: Vec<_> = self
            .searches
            .iter_mut()
            .map(|search| (overdue(search), &board.questions[search.question], search))
            .collect();
        let limits = &board.limits;
        let results =
            limits.threads.map(share > 1_000_000, tasks, |(overdue, question, search)| {
                search.improve(&simulator, question, overdue, share, limits)
            });
        let before: Vec<_> =
            self.searches.iter().map(|search| board.bounds[search.question].attained()).collect();
        for result in results {
            let (paths, spent) = result?;
            board.spent += spent;
            for path in paths {
                board.offer(&path, Method::Runs)?;
            }
        }
        let has_gained = self
            .searches
            .iter()
            .zip(before)
            .any(|(search, before)| board.bounds[search.question].attained() != before);
        self.turns_without_gain = if has_gained { 0 } else { self.turns_without_gain + 1 };
        Ok(if self.searches.is_empty() || self.turns_without_gain > MAX_TURNS_WITHOUT_GAIN {
            Turn::Finished
        } else {
            Turn::Again
        })
    }
}
