//! Cycle times by a search that charges a price for each firing of the transition.
//!
//! Suppose that the best known loop takes 10 for each firing. The search subtracts 10 from the date
//! at each firing. If it ends, no loop is slower than 10. If it finds a loop that gains 2 each time
//! round, the price rises to 12 and the search goes on.
//!
//! The loops of a merged search may be false, so it only moves the price by half of their gain.

use num_integer::Integer;
use num_rational::Ratio;

use super::board::Board;
use super::dominance::MAX_FALSE_LOOPS;
use super::job::{Job, Precision, Width, work_until_probe};
use super::replay::lap_of;
use crate::explore::dominance::{Loop, Objective, Price, SubsumptionSearch, start_search};
use crate::limits::Work;
use crate::net::TransitionId;
use crate::question::{Method, Path, Question};
use crate::time::{End, Side};
use crate::{Feature, Limits, Net, Result, Stop, Time};

/// The denominator of prices. It is divisible by 1 to 16, so that most changes of price need no
/// restart.
const FINE_UNIT: i64 = 720_720;

type Direction = Vec<(usize, Ratio<i128>)>;

/// Which transitions must fire at proportional rates in a bounded net, by its T-flows.
pub(super) struct FiringRatios {
    /// For each transition: its entries in a basis of the flows, divided by the size of the first, and that size.
    columns: Vec<(Direction, i128)>,
}

impl FiringRatios {
    pub(super) fn of(board: &Board<'_>) -> Result<Self> {
        let net = board.net;
        let mut columns = Vec::new();
        let asked = board
            .questions
            .iter()
            .filter(|question| matches!(question, Question::CycleTime(_)))
            .count();
        if asked > 1
            && !net.has(Feature::ResetArcs)
            && let Ok(flows) = net.transition_flows(&board.limits)
            && flows.stop().is_none()
        {
            columns = vec![(Vec::new(), 0); net.transitions().len()];
            for (index, flow) in flows.flows().iter().enumerate() {
                for &(transition, count) in flow {
                    let (column, size) = &mut columns[transition.index()];
                    if *size == 0 {
                        *size = count.abs();
                    }
                    column.push((index, Ratio::new(count, *size)));
                }
            }
        }
        Ok(Self { columns })
    }

    /// The ratio of the other transition's cycle time to this one's, or `Some(None)` if the other
    /// cannot fire for ever.
    fn factor(&self, transition: TransitionId, other: TransitionId) -> Option<Option<Time>> {
        if transition == other {
            return Some(Some(Time::ONE));
        }
        let (own, size) = self.columns.get(transition.index())?;
        let (theirs, their_size) = &self.columns[other.index()];
        if theirs.is_empty() {
            Some(None)
        } else {
            if own == theirs { Time::new(*size, *their_size).ok().map(Some) } else { None }
        }
    }
}

pub(super) struct PriceSearch<'a> {
    net: &'a Net,
    limits: Limits,
    question: usize,
    transition: TransitionId,
    side: Side,
    width: Width,
    /// The questions whose cycle time is a fixed multiple of this one, each with its factor.
    related: Vec<(usize, Option<Time>)>,
    tick: Time,
    price: Price,
    /// In ticks: the pace of the best real loop, and the best proved bound.
    attained: Option<Time>,
    proved: Option<Time>,
    search: Option<Box<dyn SubsumptionSearch<'a> + 'a>>,
    /// The work that the search had done when its price last moved.
    priced_at: Work,
    false_loops: usize,
    /// A loop that has not been offered to the board yet.
    lasso: Option<Path>,
    ended_at: Option<Price>,
    is_over: bool,
}

impl<'a> PriceSearch<'a> {
    pub(super) fn new(
        board: &Board<'a>,
        question: usize,
        transition: TransitionId,
        side: Side,
        width: Width,
        ratios: &FiringRatios,
    ) -> Result<Self> {
        let related = |(index, question): (usize, &Question)| match *question {
            Question::CycleTime(other) => Some((index, ratios.factor(transition, other)?)),
            _ => None,
        };
        Ok(Self {
            net: board.net,
            limits: board.limits.clone(),
            question,
            transition,
            side,
            width,
            related: board.questions.iter().enumerate().filter_map(related).collect(),
            tick: board.net.scale()?.tick(),
            price: Price { amount: None, unit: 1 },
            attained: None,
            proved: None,
            search: None,
            priced_at: 0,
            false_loops: 0,
            lasso: None,
            ended_at: None,
            is_over: false,
        })
    }

    fn is_beyond(&self, a: Time, b: Time) -> bool {
        self.side.pick(a < b, a > b)
    }

    /// The least price at which the best real loop does not gain.
    fn fair_price(&self) -> Result<Price> {
        let Some(pace) = self.attained.or(self.side.pick(None, Some(Time::ZERO))) else {
            return Ok(Price { amount: None, unit: 1 });
        };
        let narrow = |number: i128| {
            i64::try_from(number).ok().filter(|number| *number < 1 << 50).ok_or(Stop::Work)
        };
        if self.width.precision == Precision::Merged {
            return Ok(Price {
                amount: Some(narrow(self.side.pick(pace.floor(), pace.ceil()))?),
                unit: 1,
            });
        }
        let is_small = self
            .net
            .constants()
            .all(|time| time.over(self.tick).is_ok_and(|ticks| ticks.numerator() < 1 << 20));
        let unit = pace.denominator().lcm(&if is_small { FINE_UNIT.into() } else { 1 });
        let unit =
            if i128::from(self.price.unit) % unit == 0 { self.price.unit.into() } else { unit };
        Ok(Price {
            amount: Some(narrow(pace.times(Time::new(unit, 1)?)?.numerator())?),
            unit: narrow(unit)?,
        })
    }

    fn restart(&mut self, price: Price) -> Result<()> {
        let objective = Objective::Pace { transition: self.transition, side: self.side, price };
        self.search = Some(match self.search.take() {
            Some(old) => old.restarted(objective, self.width.class_limit())?,
            None => start_search(self.net, objective, self.width.class_limit(), &self.limits)?,
        });
        self.price = price;
        self.priced_at = 0;
        self.false_loops = 0;
        Ok(())
    }

    /// Continues the search at a new price, unless the current price is already at least as hard to
    /// beat.
    fn move_to(&mut self, price: Price) -> Result<()> {
        match (&mut self.search, self.price.amount.zip(price.amount)) {
            (Some(search), Some((old, new))) if price.unit == self.price.unit => {
                if self.side.pick(new < old, new > old) {
                    search.reprice(new);
                    self.price = price;
                    self.priced_at = search.work();
                }
                Ok(())
            }
            (Some(_), None) if price.amount.is_none() => Ok(()),
            _ => self.restart(price),
        }
    }

    fn widen(&mut self) -> Result<()> {
        self.is_over = !self.width.widen();
        if self.is_over { Ok(()) } else { self.restart(self.fair_price()?) }
    }

    fn on_loop(&mut self, found: Loop) -> Result<()> {
        let is_merged = self.width.precision == Precision::Merged;
        if is_merged
            && let Some(amount) = self.price.amount
            && !found.is_pump()
            && !found.is_endless()
        {
            let step = i64::try_from(found.rate() / 2).map_err(|_| Stop::Work)?.max(1);
            let next = 0.max(amount.saturating_add(self.side.pick(-step, step)));
            return match self.proved {
                Some(proved) if !self.is_beyond(proved, next.into()) => self.widen(),
                _ => self.move_to(Price { amount: Some(next), unit: 1 }),
            };
        }
        let lap = if found.is_pump() && !is_merged {
            None
        } else {
            lap_of(self.net, &found.path, &self.limits)?
        };
        let Some(search) = &mut self.search else { return Ok(()) };
        if found.is_pump()
            && (!is_merged || lap.is_some_and(|lap| lap.upper() != End::Closed(Time::ZERO)))
        {
            return search.pump(&found);
        }
        let lap = if found.is_pump() { None } else { lap };
        let Some(lap) = lap else {
            search.split_loop(&found);
            self.false_loops += 1;
            return if is_merged && self.false_loops > MAX_FALSE_LOOPS {
                self.widen()
            } else {
                Ok(())
            };
        };
        let pace = lap
            .end(self.side)
            .value()
            .map(|lap| lap.over(self.tick)?.over(Time::new(found.firings(), 1)?))
            .transpose()?;
        if self.side == Side::Latest && found.is_endless() {
            // Replaying the loop on the board shows whether the cycle time really has no bound.
            self.lasso = Some(found.path);
            self.false_loops += 1;
            return if self.false_loops > MAX_FALSE_LOOPS { self.widen() } else { Ok(()) };
        }
        if let Some(pace) = pace
            && self.attained.is_none_or(|known| self.is_beyond(pace, known))
        {
            self.attained = Some(pace);
            self.lasso = Some(found.path);
            self.move_to(self.fair_price()?)?;
        }
        Ok(())
    }
}

impl<'a> Job<'a> for PriceSearch<'a> {
    fn refresh(&mut self, board: &Board<'a>) -> Result<bool> {
        let bound = &board.bounds[self.question];
        if !board.is_open(self.question, self.side) {
            return Ok(false);
        }
        let ticks = |end: Option<End>| {
            end.and_then(End::value).map(|time| time.over(self.tick)).transpose()
        };
        (self.attained, self.proved) = (
            ticks(bound.attained_end(self.side))?.or(self.attained),
            ticks(bound.proved_end(self.side))?,
        );
        self.move_to(self.fair_price()?)?;
        Ok(true)
    }

    fn work_on(&mut self, work: Work, spent: &mut Work) -> Result<()> {
        // A proof, or a loop that shows an unbounded cycle time, is reported before the search goes
        // on.
        while *spent < work
            && !self.is_over
            && self.ended_at.is_none()
            && (self.lasso.is_none() || self.false_loops == 0)
        {
            let Some(search) = &mut self.search else { break };
            let before = search.work();
            let goes_on =
                search.work_on(work_until_probe(before - self.priced_at, work - *spent))?;
            *spent += search.work() - before + 20_000;
            if !goes_on {
                self.ended_at = (self.width.precision != Precision::Beam).then_some(self.price);
                self.widen()?;
            } else if let Some(found) = search.probe() {
                self.on_loop(found)?;
            }
        }
        Ok(())
    }

    fn report(&mut self, board: &mut Board<'a>, has_stopped: bool) -> Result<bool> {
        let method = self.width.method(Method::Price);
        if let Some(lasso) = self.lasso.take() {
            board.offer(&lasso, method)?;
        }
        if let Some(Price { amount, unit }) = self.ended_at.take() {
            // The search has ended, so the net is bounded and the rates are in proportion.
            for &(index, factor) in &self.related {
                match amount.zip(factor) {
                    Some((amount, factor)) => {
                        let pace = Time::new(amount.into(), unit.into())?
                            .times(self.tick)?
                            .times(factor)?;
                        board.bounds[index].prove_end(self.side, End::Closed(pace), method)?;
                    }
                    None => board.prove(index, None, method)?,
                }
            }
        }
        Ok(!has_stopped && !self.is_over)
    }

    fn serves(&self, question: usize, side: Side) -> bool {
        side == self.side && self.related.iter().any(|related| related.0 == question)
    }

    fn bytes(&self) -> usize {
        self.search.as_ref().map_or(0, |search| search.bytes())
    }
}
