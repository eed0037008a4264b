//! The graph of global-time classes: the algebraic recurrence, run on the search loop.

use super::explored::Explored;
use super::packing::{read_marking, read_number, write_marking, write_number};
use super::space::{Space, Successors};
use super::store::Cover;
use crate::net::{Firing, GlobalClass, TransitionId};
use crate::paths::NodeId;
use crate::time::{End, Side};
use crate::{Interval, Net, Result, Time};

pub(crate) struct GlobalSpace<'a> {
    net: &'a Net,
    depth: Option<usize>,
    horizon: Option<Time>,
}

impl<'a> GlobalSpace<'a> {
    pub(crate) fn new(net: &'a Net, depth: Option<usize>, horizon: Option<Time>) -> Self {
        Self { net, depth, horizon }
    }
}

fn write_class(key: &mut Vec<u8>, class: &GlobalClass) {
    write_marking(key, &class.marking);
    for end in class.dates.iter().flat_map(|(_, dates)| Side::BOTH.map(|side| dates.end(side))) {
        // A zero denominator stands for infinity.
        let (above, below) =
            end.value().map_or((0, 0), |date| (date.numerator(), date.denominator()));
        [above, below, end.is_open().into()]
            .into_iter()
            .for_each(|number| write_number(key, number.unsigned_abs()));
    }
}

pub(crate) fn read_class(net: &Net, mut key: &[u8]) -> Result<GlobalClass> {
    let mut marking = net.initial_marking();
    read_marking(&mut key, &mut marking);
    let mut end = || match std::array::from_fn(|_| read_number(&mut key) as i128) {
        [_, 0, _] => Ok(End::Infinite),
        [above, below, open] => Time::new(above, below).map(|date| End::new(date, open == 1)),
    };
    let dates = net
        .enabled(&marking)
        .map(|t| Ok((t, Interval::new(end()?, end()?)?)))
        .collect::<Result<_>>()?;
    Ok(GlobalClass { marking, dates })
}

impl Cover for GlobalSpace<'_> {}

impl Space for GlobalSpace<'_> {
    type Label = TransitionId;
    type Scratch = Firing;

    fn initial(&mut self, key: &mut Vec<u8>) -> Result<()> {
        write_class(key, &GlobalClass::initial(self.net));
        Ok(())
    }

    fn scratch(&self) -> Firing {
        Firing::new(self.net)
    }

    fn expand(
        &self,
        state: NodeId,
        seen: &Explored<TransitionId>,
        firing: &mut Firing,
        out: &mut Successors<TransitionId>,
    ) -> Result<()> {
        if self.depth.is_some_and(|depth| seen.depth(state) >= depth) {
            return Ok(());
        }
        let class = read_class(self.net, seen.key(state))?;
        for &(fired, _) in &class.dates {
            let mut next = class.clone();
            let window = next.fire(self.net, firing, fired)?;
            if window
                .and_then(|window| window.until(self.horizon.map_or(End::Infinite, End::Closed)))
                .is_some()
            {
                out.push(fired, |key| write_class(key, &next))?;
            }
        }
        Ok(())
    }
}
