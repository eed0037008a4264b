//! The token game for programs that embed a net.

use std::collections::BTreeMap;

use rand_chacha::ChaCha8Rng;

use super::agenda::{Agenda, generator};
use super::game::{Move, Playable};
use super::observer::{Choice, Ending, Event, Observer};
use super::situation::{Situation, fine_scale};
use crate::net::{ArcKind, ClockChange, MAX_TOKENS, Marking};
use crate::paths::{ENDLESS, finite};
use crate::time::Scale;
use crate::{Error, Interval, Limits, Result, Time};

/// The moves that one call made, each at its date, and the date at which it ended.
struct Turn {
    moves: Vec<Move>,
    date: Time,
}

/// Plays an untimed, timed, stochastic or coloured net, and honours its priorities, stopwatches and ties.
///
/// A firing examines only the transitions that it touches. The stepper dereferences to its
/// [`Situation`].
///
/// ```
/// use petrival::{Net, simulate::Stepper};
///
/// let net: Net = "tr work [2,5] todo -> done\npl todo (1)".parse()?;
/// let mut stepper = Stepper::new(&net)?;
/// let work = net.transition("work")?;
/// assert!(stepper.fire(work).is_err());
/// stepper.wait(3.into())?;
/// assert_eq!(stepper.offers()?[0].window().to_string(), "[0,2]");
/// stepper.fire(work)?;
/// assert_eq!(stepper.marking().display(&net), "done");
/// # Ok::<(), petrival::Error>(())
/// ```
pub struct Stepper<'a, O = ()> {
    situation: Situation<'a>,
    observer: O,
    /// The marking that was set, if the run did not start from the initial one.
    start: Option<Marking>,
    history: Vec<Turn>,
    /// The drawn dates, which last until time is moved or turned back by hand.
    agenda: Option<Agenda>,
    random: ChaCha8Rng,
}

impl<'a> Stepper<'a> {
    /// Starts at the initial marking, at date 0 and with seed 0.
    pub fn new(net: impl Into<Playable<'a>>) -> Result<Self> {
        Self::observed(net, ())
    }
}

impl<'a, O> std::ops::Deref for Stepper<'a, O> {
    type Target = Situation<'a>;

    fn deref(&self) -> &Situation<'a> {
        &self.situation
    }
}

impl<'a, O: Observer> Stepper<'a, O> {
    /// Like [`new`](Stepper::new), with an observer, which first hears what is enabled.
    pub fn observed(net: impl Into<Playable<'a>>, observer: O) -> Result<Self> {
        let playable = net.into();
        let situation =
            Situation::new(playable, None, fine_scale(playable, 1.0, [])?, &Limits::default())?;
        let mut stepper = Self {
            situation,
            observer,
            start: None,
            history: Vec::new(),
            agenda: None,
            random: generator(0, 0),
        };
        stepper.announce_enabled().map(|()| stepper)
    }

    /// The observer.
    pub fn observer(&mut self) -> &mut O {
        &mut self.observer
    }

    /// Restarts the random numbers.
    pub fn seed(&mut self, seed: u64) {
        self.agenda = None;
        self.random = generator(seed, 0);
    }

    /// Each firing so far, with its date.
    pub fn history(&self) -> impl Iterator<Item = (&Move, Time)> {
        self.history.iter().flat_map(|turn| turn.moves.iter().map(|action| (action, turn.date)))
    }

    fn announce_enabled(&mut self) -> Result<()> {
        for offer in self.situation.offers()? {
            self.observer.notice(&Event::Enabled(offer.action().clone(), offer.window()));
            if offer.frozen() {
                self.observer.notice(&Event::Frozen(offer.action().clone()));
            }
        }
        Ok(())
    }

    fn forget_dates(&mut self) {
        if let Some(agenda) = self.agenda.take() {
            self.random = agenda.into_random();
        }
    }

    fn announce_dates(&mut self, drawn: Vec<(usize, i128)>) -> Result<()> {
        for (slot, date) in drawn {
            self.observer.notice(&Event::Scheduled(
                self.situation.game.to_move(slot),
                self.situation.scale.time(date)?,
            ));
        }
        Ok(())
    }

    fn fire_slot(&mut self, slot: usize) -> Result<Move> {
        let action = self.game.to_move(slot);
        let net = self.net();
        if let Err(error) = self.situation.fire(slot) {
            // A firing that fails midway must leave nothing behind.
            return self.replay(self.scale).and(Err(error));
        }
        self.observer.notice(&Event::Fired(action.clone()));
        let moving = net[action.transition()]
            .arcs()
            .iter()
            .filter(|arc| arc.kind().is_ordinary() || arc.kind() == ArcKind::Reset);
        for place in moving.map(|arc| arc.place()).collect::<std::collections::BTreeSet<_>>() {
            self.observer.notice(&Event::Tokens(place, self.situation.game.tokens(place)));
        }
        for &(other, change) in &self.situation.changes {
            match change {
                ClockChange::Started => self.observer.notice(&Event::Enabled(
                    self.situation.game.to_move(other),
                    self.situation.window(other)?,
                )),
                ClockChange::Stopped => {
                    self.observer.notice(&Event::Disabled(self.situation.game.to_move(other)))
                }
                ClockChange::Kept => {}
            }
            let is_frozen = change != ClockChange::Stopped && self.situation.is_frozen(other);
            if self.situation.switched.contains(&other)
                || (is_frozen && change == ClockChange::Started)
            {
                let event = if is_frozen { Event::Frozen } else { Event::Thawed };
                self.observer.notice(&event(self.situation.game.to_move(other)));
            }
        }
        let mut drawn = Vec::new();
        self.agenda.iter_mut().try_for_each(|agenda| {
            agenda.update(&self.situation, |slot, date| drawn.push((slot, date)))
        })?;
        self.announce_dates(drawn).map(|()| action)
    }

    fn record(&mut self, moves: Vec<Move>) -> Result<()> {
        self.history.push(Turn { moves, date: self.now()? });
        Ok(())
    }

    /// The slot of a move that is enabled and not frozen.
    fn running(&self, action: &Move) -> Result<usize> {
        let name = || action.name(self.net());
        let net = self.net();
        let slot = self.game.find(action).map_err(|reason| {
            Error::request(reason.unwrap_or_else(|| format!("{} is not enabled", name())))
        })?;
        match self.game.frozen_by(slot) {
            Some(place) => Err(Error::request(format!(
                "{} is frozen by its stopwatch arc on {}",
                name(),
                net[place].name()
            ))),
            None => Ok(slot),
        }
    }

    fn check_priority(&self, slot: usize, date: i128) -> Result<()> {
        let name = |slot| self.game.to_move(slot).name(self.net());
        if let Some(winner) = self.tie_winner_at(slot, date) {
            return Err(Error::request(format!(
                "{} is due too, and wins the tie with {}",
                name(winner),
                name(slot)
            )));
        }
        match self.superior_at(slot, date) {
            Some(superior) => {
                Err(Error::request(format!("{} has priority over {}", name(superior), name(slot))))
            }
            None => Ok(()),
        }
    }

    /// Fires a move or a transition now. If it cannot fire, the error says why and nothing changes.
    pub fn fire(&mut self, action: impl Into<Move>) -> Result<()> {
        let action = action.into();
        let slot = self.running(&action)?;
        if self.dates(slot).0 > self.now {
            return Err(Error::request(format!(
                "{} is not ready: it may fire in {}",
                action.name(self.net()),
                self.window(slot)?
            )));
        }
        self.check_priority(slot, self.now)?;
        let fired = self.fire_slot(slot)?;
        self.record(vec![fired])
    }

    /// How long a move must wait to fire, or why it cannot be the next to. After an open lower end
    /// that is a round fraction more, in which nothing else becomes ready or due.
    pub fn readiness(&self, action: impl Into<Move>) -> Result<Time> {
        let slot = self.running(&action.into())?;
        let date = self.dates(slot).0.max(self.now);
        let window = self.window(slot)?;
        if let Some(urgent) = self.most_urgent().filter(|&urgent| self.dates(urgent).1 < date) {
            return Err(self.must_fire_first(urgent)?);
        }
        self.check_priority(slot, date)?;
        if !window.lower().is_open() {
            return Ok(window.start());
        }
        let mut margin = Time::new(1, 10)?;
        for other in self.slots() {
            for end in self.window(other)?.values().filter(|&end| end > window.start()) {
                while window.start().plus(margin)? >= end {
                    margin = margin.over(10.into())?;
                }
            }
        }
        window.start().plus(margin)
    }

    /// Waits until a move is [ready](Self::readiness) and fires it, as one turn for [`undo`](Self::undo).
    /// If it cannot be the next to fire, the error says why and nothing changes.
    pub fn fire_when_ready(&mut self, action: impl Into<Move>) -> Result<()> {
        let action = action.into();
        let duration = self.readiness(action.clone())?;
        if duration == Time::ZERO {
            return self.fire(action);
        }
        self.wait(duration)?;
        if let Err(error) = self.fire(action) {
            return self.undo().and(Err(error));
        }
        self.history.remove(self.history.len() - 2);
        Ok(())
    }

    fn most_urgent(&self) -> Option<usize> {
        self.slots().min_by_key(|&slot| self.dates(slot).1)
    }

    fn must_fire_first(&self, urgent: usize) -> Result<Error> {
        let name = self.game.to_move(urgent).name(self.net());
        Ok(Error::request(format!("{name} must fire first, in {}", self.window(urgent)?)))
    }

    /// Lets time pass. It is an error to pass a deadline.
    pub fn wait(&mut self, duration: Time) -> Result<()> {
        if duration < Time::ZERO {
            return Err(Error::request("time cannot go back"));
        }
        if let Some(urgent) = self.most_urgent()
            && Interval::point(duration).until(self.window(urgent)?.upper()).is_none()
        {
            return Err(self.must_fire_first(urgent)?);
        }
        self.forget_dates();
        // With a spare digit, a tick is still left before any open deadline.
        if !duration.over(self.scale.tick().times(10.into())?)?.is_whole() {
            self.replay(Scale::of([self.scale.tick(), duration])?.split(10)?)?;
        }
        self.situation.now = finite(self.now.checked_add(self.scale.ticks(duration)?))?;
        self.observer.notice(&Event::Advanced(self.situation.now()?));
        self.record(Vec::new())
    }

    /// Fires at once as many of the firable moves as the tokens allow, each at most once. Those at
    /// their deadline win conflicts, and after them the earlier in the net.
    pub fn fire_maximal_step(&mut self) -> Result<Vec<Move>> {
        let mut candidates = self.firable();
        candidates
            .sort_by_cached_key(|&slot| (self.dates(slot).1 > self.now, self.game.to_move(slot)));
        let inputs: Vec<_> = candidates.iter().map(|&slot| self.game.inputs(slot)).collect();
        let mut left: BTreeMap<_, u64> =
            inputs.iter().flatten().map(|(token, _, held)| (token, *held)).collect();
        let mut disturbed = foldhash::HashSet::default();
        let mut fired = Vec::new();
        for (slot, inputs) in candidates.into_iter().zip(&inputs) {
            if disturbed.contains(&slot)
                || self.is_frozen(slot)
                || inputs.iter().any(|(token, taken, _)| left[token] < *taken)
                || self.dates(slot).0 > self.now
                || self.check_priority(slot, self.now).is_err()
            {
                continue;
            }
            inputs.iter().for_each(|(token, taken, _)| *left.entry(token).or_default() -= taken);
            fired.push(self.fire_slot(slot)?);
            disturbed.extend(
                self.changes
                    .iter()
                    .filter(|change| change.1 != ClockChange::Kept)
                    .map(|change| change.0),
            );
        }
        if !fired.is_empty() {
            self.record(fired.clone())?;
        }
        Ok(fired)
    }

    /// Goes to the next firing by random delays, drawn as [`simulate`](super::simulate) does, or
    /// returns `None` if nothing is enabled.
    pub fn fire_randomly(&mut self) -> Result<Option<Move>> {
        let mut drawn = Vec::new();
        let mut agenda = self.agenda.take().map_or_else(
            || {
                Agenda::new(&self.situation, self.random.clone(), 1.0, |slot, date| {
                    drawn.push((slot, date))
                })
            },
            Ok,
        )?;
        self.announce_dates(drawn)?;
        let before = self.now;
        let next = agenda.next(&mut self.situation, ENDLESS);
        self.agenda = Some(agenda);
        let Some(slot) = next? else { return Ok(None) };
        if self.now > before {
            self.observer.notice(&Event::Advanced(self.situation.now()?));
        }
        let fired = self.fire_slot(slot)?;
        self.record(vec![fired.clone()]).map(|()| Some(fired))
    }

    /// Makes up to `moves` moves of the observer's choice.
    pub fn run(&mut self, moves: u64) -> Result<Ending> {
        let mut ending = Ending::Exhausted;
        for _ in 0..moves {
            match self.observer.choose(&self.situation) {
                Choice::Random if self.fire_randomly()?.is_none() => ending = Ending::Dead,
                Choice::Random => {}
                Choice::Fire(action) => self.fire(action)?,
                Choice::Wait(duration) => self.wait(duration)?,
                Choice::Stop => ending = Ending::Stopped,
            }
            if ending != Ending::Exhausted {
                break;
            }
        }
        self.observer.notice(&Event::Ended(ending));
        Ok(ending)
    }

    /// Takes back the last firing, step or wait, and tells whether there was one. It replays the run,
    /// so it takes time in proportion to its length.
    pub fn undo(&mut self) -> Result<bool> {
        let undone = self.history.pop().is_some();
        if undone {
            self.restart()?;
        }
        Ok(undone)
    }

    /// Starts again from a marking of an ordinary net, at date 0 and with nothing to undo.
    pub fn set_marking(&mut self, marking: Marking) -> Result<()> {
        let net = self.net();
        if self.playable.colours.is_some() || marking.tokens().len() != net.places().len() {
            return Err(Error::request(
                "the marking must be one of this net, and the net not coloured",
            ));
        }
        if let Some(place) =
            net.places().find(|&p| marking[p] > net[p].capacity().unwrap_or(MAX_TOKENS))
        {
            return Err(Error::request(format!(
                "{} cannot hold {} tokens",
                net[place].name(),
                marking[place]
            )));
        }
        self.start = Some(marking);
        self.history = Vec::new();
        self.restart()
    }

    fn restart(&mut self) -> Result<()> {
        self.replay(self.scale)?;
        self.observer.notice(&Event::Restarted);
        self.announce_enabled()
    }

    fn replay(&mut self, scale: Scale) -> Result<()> {
        self.forget_dates();
        let mut situation =
            Situation::new(self.playable, self.start.as_ref(), scale, &Limits::default())?;
        for turn in &self.history {
            situation.now = finite(Some(scale.ticks(turn.date)?))?;
            for action in &turn.moves {
                situation.fire(
                    situation
                        .game
                        .find(action)
                        .map_err(|_| Error::request("the history does not replay"))?,
                )?;
            }
        }
        self.situation = situation;
        Ok(())
    }
}

impl<O> std::fmt::Debug for Stepper<'_, O> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Stepper").field("situation", &self.situation).finish_non_exhaustive()
    }
}
