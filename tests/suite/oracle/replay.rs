//! Plays a dated run by the definition, one clock for each transition.

use petrival::Time;

use super::{Plain, Tokens};

/// A run in whole units, of which `per_tick` make one tick of the net.
#[derive(Clone, Debug)]
pub struct Run {
    pub per_tick: i128,
    /// Each firing with its delay after the one before.
    pub steps: Vec<(usize, i128)>,
}

fn gcd(a: i128, b: i128) -> i128 {
    if b == 0 { a } else { gcd(b, a % b) }
}

impl Run {
    pub fn new(plain: &Plain, dated: impl Iterator<Item = (usize, Time)> + Clone) -> Self {
        let per_tick = dated
            .clone()
            .fold(1, |all, (_, date)| all / gcd(all, date.denominator()) * date.denominator());
        let mut before = 0;
        let mut steps = Vec::new();
        for (t, date) in dated {
            let now = date.numerator() * (per_tick / date.denominator()) * i128::from(plain.ticks);
            steps.push((t, now - before));
            before = now;
        }
        Self { per_tick, steps }
    }

    /// The same run with the steps of `body` played `rounds` times in all.
    pub fn repeating(&self, body: &std::ops::Range<usize>, rounds: usize) -> Self {
        let steps = [
            &self.steps[..body.start],
            &self.steps[body.clone()].repeat(rounds),
            &self.steps[body.end..],
        ];
        Self { per_tick: self.per_tick, steps: steps.concat() }
    }

    /// The time that some steps take, in the unit of the net.
    pub fn duration(&self, plain: &Plain, steps: std::ops::Range<usize>) -> Time {
        let sum = self.steps[steps].iter().map(|step| step.1).sum();
        Time::new(sum, self.per_tick * i128::from(plain.ticks)).unwrap()
    }
}

impl Plain {
    /// Whether two times differ by at most a tenth of the greatest time that divides every bound.
    pub fn are_near(&self, one: Time, other: Time) -> bool {
        let ends = self.rules.iter().flat_map(|rule| [Some(rule.lower), rule.upper]).flatten();
        let divisor = ends.fold(0, |all, end| gcd(all, end.0.into())).max(1);
        one.max(other).minus(one.min(other)).unwrap()
            <= Time::new(divisor, 10 * i128::from(self.ticks)).unwrap()
    }

    /// The tokens and the clocks after the run, or the first rule that it breaks.
    pub fn replay(&self, run: &Run) -> Result<(Tokens, Vec<i128>), String> {
        let mut tokens = self.initial.clone();
        let mut clocks = vec![0; self.rules.len()];
        let mut passed_over = vec![None; self.rules.len()];
        let is_ready = |t: usize, clock: i128| {
            let (least, is_open) = self.rules[t].lower;
            clock >= i128::from(least) * run.per_tick + i128::from(is_open)
        };
        for (step, &(fired, delay)) in run.steps.iter().enumerate() {
            let running = self.running(&tokens);
            if delay < 0 || !running.contains(&fired) {
                return Err(format!("step {step} is not enabled, is frozen or goes back in time"));
            }
            for &t in &running {
                clocks[t] += delay;
                if let Some((most, is_open)) = self.rules[t].upper
                    && clocks[t] > i128::from(most) * run.per_tick - i128::from(is_open)
                {
                    return Err(format!("step {step} passes the deadline of transition {t}"));
                }
            }
            if !is_ready(fired, clocks[fired]) {
                return Err(format!("step {step} is too early"));
            }
            if running.iter().any(|&t| self.outranks[t][fired] && is_ready(t, clocks[t])) {
                return Err(format!("step {step} is outranked"));
            }
            if passed_over[fired] == Some(clocks[fired]) {
                return Err(format!("step {step} was passed over at this date"));
            }
            for &t in running.iter().filter(|&&t| self.wins[t][fired]) {
                if self.rules[t]
                    .upper
                    .is_some_and(|(most, _)| clocks[t] == i128::from(most) * run.per_tick)
                {
                    return Err(format!("step {step} loses the tie with transition {t}"));
                }
                passed_over[t] = Some(clocks[t]);
            }
            let keeps;
            (tokens, keeps) = self.fire(fired, &tokens);
            for t in (0..clocks.len()).filter(|&t| !keeps[t]) {
                clocks[t] = 0;
                passed_over[t] = None;
            }
        }
        Ok((tokens, clocks))
    }
}
