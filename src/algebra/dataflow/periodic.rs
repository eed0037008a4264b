//! The cycle times of a dataflow graph, by the K-periodic schedules of Bodin, Munier-Kordon and Dupont de Dinechin.
//!
//! A schedule in which each transition repeats a pattern of K firings has a least period, which is a cycle
//! ratio of a small graph. That is the true period once the transitions on the critical cycle have patterns as
//! long as that cycle needs to come round. So K starts at 1, and only grows along critical cycles.

use num_integer::Integer;

use super::Dataflow;
use super::channels::Channel;
use super::expansion::repetitions;
use crate::net::TransitionId;
use crate::paths::{Components, EdgeId, Graph, RatioSolver, finite};
use crate::time::{End, Side};
use crate::{Error, Interval, Limits, Result, Stop, Time};

/// The most nodes and edges of one constraint graph, and the most edges of all together.
const MAX_NODES: i128 = 100_000;
const MAX_EDGES: usize = 3_000_000;
const MAX_TOTAL_EDGES: usize = 30_000_000;
/// The most steps of the cycle ratios of one part, which take a few seconds.
const MAX_STEPS: usize = 600_000_000;

/// A channel inside a strongly connected part, between the transitions with these numbers in it.
#[derive(Clone, Copy)]
struct Link {
    producer: usize,
    given: i128,
    consumer: usize,
    taken: i128,
    tokens: i128,
}

/// The search for the period of one strongly connected part.
struct Part {
    links: Vec<Link>,
    /// How often each transition fires in one iteration.
    repetitions: Vec<i128>,
    /// The length of the pattern of each transition.
    patterns: Vec<i128>,
    /// The parts of an iteration in which every edge has a whole length.
    parts: i128,
    edges: usize,
    steps_left: usize,
}

impl Part {
    fn new(size: usize, channels: &[Channel]) -> Result<Self> {
        let unbalanced = || {
            Error::not_applicable(
                "the weights on a cycle do not balance, or only over too many firings",
            )
        };
        let repetitions: Vec<i128> = repetitions(size, channels, 1 << 50)
            .ok_or_else(unbalanced)?
            .into_iter()
            .map(i128::from)
            .collect();
        // A transition has one clock, which is a loop with one token.
        let mut links: Vec<Link> = (0..size)
            .map(|own| Link { producer: own, given: 1, consumer: own, taken: 1, tokens: 1 })
            .collect();
        for channel in channels {
            let Some((producer, given)) = channel.producer else { continue };
            let (consumer, taken) = channel.consumer;
            let step = given.gcd(&taken);
            let [given, taken, tokens] =
                [given, taken, channel.tokens].map(|own| i128::from(own / step));
            links.push(Link {
                producer: producer.index(),
                given,
                consumer: consumer.index(),
                taken,
                tokens,
            });
        }
        let mut parts: i128 = 1;
        for link in &links {
            let volume = repetitions[link.producer] * link.given;
            parts = finite(parts.checked_mul(volume / parts.gcd(&volume)))?;
        }
        Ok(Self {
            links,
            repetitions,
            patterns: vec![1; size],
            parts,
            edges: 0,
            steps_left: MAX_STEPS,
        })
    }

    /// A node for each firing of each pattern, with its transition. An edge says that one firing ends
    /// before another begins, if the second is moved by its length in parts of an iteration.
    fn constraints(&mut self) -> Result<(Graph<i128>, Vec<usize>)> {
        if self.patterns.iter().sum::<i128>() > MAX_NODES {
            return Err(Stop::Work.into());
        }
        let mut firsts = Vec::new();
        let mut firings = Vec::new();
        for (transition, &length) in self.patterns.iter().enumerate() {
            firsts.push(firings.len());
            for firing in 0..length {
                firings.push((((2 * firing + 1) << 32) / length, transition, firings.len()));
            }
        }
        // In the order of their positions in the patterns most edges lead forwards, which saves the solver many passes.
        firings.sort_unstable();
        let owners: Vec<usize> = firings.iter().map(|firing| firing.1).collect();
        let mut nodes = vec![0; firings.len()];
        for (node, firing) in firings.iter().enumerate() {
            nodes[firing.2] = node;
        }
        let node = |transition: usize, firing: i128| nodes[firsts[transition] + firing as usize];
        let mut edges = Vec::new();
        for link in &self.links {
            let [givers, takers] = [link.producer, link.consumer].map(|own| self.patterns[own]);
            let (given, taken) = (givers * link.given, takers * link.taken);
            let step = given.gcd(&taken);
            let worth = self.parts / (self.repetitions[link.producer] * link.given);
            for taker in 0..takers {
                // The last token that this firing needs is one of those of a pattern that are `step` apart.
                let mut last = ((taker + 1) * link.taken - link.tokens - 1).rem_euclid(step);
                while last < given {
                    let giver = last / link.given;
                    let tokens =
                        link.tokens + giver * link.given + (takers - 1 - taker) * link.taken;
                    let length = finite((tokens / step * step + step - taken).checked_mul(worth))?;
                    edges.push((node(link.producer, giver), node(link.consumer, taker), length));
                    last += Integer::div_ceil(&((giver + 1) * link.given - last), &step) * step;
                }
                if edges.len() > MAX_EDGES || self.edges + edges.len() > MAX_TOTAL_EDGES {
                    return Err(Stop::Work.into());
                }
            }
        }
        self.edges += edges.len();
        Ok((Graph::from_edges(owners.len(), edges), owners))
    }

    /// Lengthens the patterns of these transitions until they come round together. Returns whether any has grown.
    fn lengthen(&mut self, cycle: &[usize]) -> bool {
        let common = cycle.iter().fold(0, |common: i128, &own| common.gcd(&self.repetitions[own]));
        let mut has_grown = false;
        for &own in cycle {
            let longer = self.patterns[own].lcm(&(self.repetitions[own] / common));
            has_grown |= std::mem::replace(&mut self.patterns[own], longer) != longer;
        }
        has_grown
    }

    /// The ticks of one iteration with these delays, or `None` if the part comes to a halt.
    fn period(&mut self, delays: &[i128], limits: &Limits) -> Result<Option<Time>> {
        loop {
            limits.check()?;
            let (graph, owners) = self.constraints()?;
            let nodes = 0..graph.node_count();
            let transitions = |cycle: &[EdgeId]| {
                cycle.iter().map(|&edge| owners[graph.target(edge)]).collect::<Vec<_>>()
            };
            // No schedule exists if some cycle has no positive length. Otherwise the potentials make every edge positive.
            let mut solver = RatioSolver::new(&graph, limits);
            solver.steps_left = self.steps_left;
            let negated = |edge: EdgeId| (-graph.label(edge), 1);
            let totals = (0..graph.edge_count()).map(negated).collect();
            let shortest =
                solver.greatest(nodes.clone(), totals, None, |edge| Some(negated(edge)))?;
            let shortest =
                shortest.ok_or_else(|| Error::inconsistent("a transition has lost its loop"))?;
            if *shortest.ratio.numer() >= 0 {
                self.steps_left = solver.steps_left;
                if self.lengthen(&transitions(&shortest.edges)) {
                    continue;
                }
                return Ok(None);
            }
            let stretch = *shortest.ratio.denom();
            let mut measures = Vec::with_capacity(graph.edge_count());
            for (source, edge) in graph.edges() {
                let target = graph.target(edge);
                let length = stretch * graph.label(edge) + solver.potential(target)
                    - solver.potential(source);
                measures.push((delays[owners[target]], length));
            }
            let totals = measures.iter().copied().collect();
            solver.forget();
            let critical = solver.greatest(nodes, totals, None, |edge| Some(measures[edge]))?;
            self.steps_left = solver.steps_left;
            let critical =
                critical.ok_or_else(|| Error::inconsistent("a transition has lost its loop"))?;
            if !self.lengthen(&transitions(&critical.edges)) {
                let each = Time::new(*critical.ratio.numer(), *critical.ratio.denom())?;
                return each
                    .times(Time::new(stretch, 1)?)?
                    .times(Time::new(self.parts, 1)?)
                    .map(Some);
            }
        }
    }
}

fn scaled(end: End, factor: Time) -> Result<End> {
    end.value().map_or(Ok(End::Infinite), |value| value.times(factor).map(End::Closed))
}

impl Dataflow<'_> {
    /// The least and the greatest time of one iteration of a part on its own, unless it comes to a halt.
    fn own_periods(
        &self,
        part: &mut Part,
        members: &[usize],
        limits: &Limits,
    ) -> Result<Option<[End; 2]>> {
        let scale = self.net.scale()?;
        let mut periods = [End::Infinite; 2];
        let mut solved: Option<Vec<i128>> = None;
        for side in Side::BOTH {
            let delay =
                |&member: &usize| self.net[TransitionId::new(member)].interval().end(side).value();
            let Some(delays) = members.iter().map(delay).collect::<Option<Vec<Time>>>() else {
                continue;
            };
            let delays: Vec<i128> =
                delays.into_iter().map(|own| scale.ticks(own)).collect::<Result<_>>()?;
            if solved.as_ref() == Some(&delays) {
                return Ok(Some([periods[0]; 2]));
            }
            let Some(ticks) = part.period(&delays, limits)? else { return Ok(None) };
            periods[side as usize] = End::Closed(ticks.times(scale.tick())?);
            solved = Some(delays);
        }
        Ok(Some(periods))
    }

    /// The cycle time of each transition, unless it stops firing.
    pub(crate) fn cycle_times(&self, limits: &Limits) -> Result<Vec<Option<Interval>>> {
        let inputs = self.inputs();
        let components = Components::new(&inputs, |_| true);
        let mut cycles: Vec<Option<Interval>> = vec![None; inputs.node_count()];
        let mut numbers = vec![0; inputs.node_count()];
        // The edges lead to the producers, so those come last.
        'parts: for component in (0..components.count()).rev() {
            let members: Vec<usize> = components.members(component).collect();
            for (number, &member) in members.iter().enumerate() {
                numbers[member] = number;
            }
            let local = |(transition, weight): (TransitionId, u64)| {
                (TransitionId::new(numbers[transition.index()]), weight)
            };
            let mut inside = Vec::new();
            let mut supplies = Vec::new();
            for edge in members.iter().flat_map(|&member| inputs.out(member)) {
                let channel = self.channels[inputs.label(edge)];
                let Some((producer, given)) = channel.producer else { continue 'parts };
                let consumer = local(channel.consumer);
                if components.of(producer.index()) == component {
                    inside.push(Channel {
                        producer: Some(local((producer, given))),
                        consumer,
                        ..channel
                    });
                    continue;
                }
                let Some(pace) = cycles[producer.index()] else { continue 'parts };
                supplies.push((
                    consumer.0.index(),
                    pace.scaled(Time::new(consumer.1.into(), given.into())?)?,
                ));
            }
            let mut part = Part::new(members.len(), &inside)?;
            let Some([least, most]) = self.own_periods(&mut part, &members, limits)? else {
                continue;
            };
            let mut period = Interval::new(least, most)?;
            for (consumer, pace) in supplies {
                period = period.later(&pace.scaled(Time::new(part.repetitions[consumer], 1)?)?);
            }
            if period == Interval::ZERO {
                let name = self.net[TransitionId::new(members[0])].name();
                return Err(Error::not_applicable(format!(
                    "{name} fires for ever in no time, which stops the clock"
                )));
            }
            for (&member, &count) in members.iter().zip(&part.repetitions) {
                let share = Time::new(1, count)?;
                cycles[member] = Some(Interval::new(
                    scaled(period.lower(), share)?,
                    scaled(period.upper(), share)?,
                )?);
            }
        }
        Ok(cycles)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Net;

    fn cycle_of_a(tokens: u32) -> Option<Interval> {
        let text =
            format!("tr a [1,1] back*2 -> p*2\ntr b [1,2] p*3 -> back*3\npl back ({tokens})");
        let net: Net = text.parse().unwrap();
        Dataflow::new(&net, &Limits::default()).unwrap().cycle_times(&Limits::default()).unwrap()[0]
    }

    #[test]
    fn a_tight_buffer_needs_longer_patterns_and_a_tighter_one_halts() {
        assert_eq!(cycle_of_a(4), "[5/3,7/3]".parse().ok());
        assert_eq!(cycle_of_a(100), "[1,4/3]".parse().ok());
        assert_eq!(cycle_of_a(3), None);
    }
}
