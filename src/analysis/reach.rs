//! Whether a marking can be reached, and nothing else.

use getset::{CopyGetters, Getters};

use super::bounds::Options;
use crate::net::{Condition, Warning};
use crate::question::{Method, Question, Witness};
use crate::{Limits, Net, Result, Stop};

/// The answer of [`reach`].
#[derive(Clone, Debug, Getters, CopyGetters)]
pub struct Reach {
    /// Whether some run reaches such a marking, or `None` if that is undecided.
    #[getset(get_copy = "pub")]
    reachable: Option<bool>,
    /// Such a run, with each firing as early as that sequence allows.
    #[getset(get = "pub")]
    witness: Option<Witness>,
    /// How it was decided.
    #[getset(get = "pub")]
    methods: Vec<Method>,
    /// The likely modelling slips of the net.
    #[getset(get = "pub")]
    warnings: Vec<Warning>,
    /// The limit that left it undecided.
    #[getset(get_copy = "pub")]
    stop: Option<Stop>,
}

/// Searches for a marking that satisfies the condition, and ends at the first.
///
/// ```
/// use petrival::{Net, analysis::reach, net::Condition};
///
/// let net: Net = "tr ok [1,2] sent -> done\ntr timeout [3,3] sent -> lost\npl sent (1)".parse()?;
/// let answer = reach(&net, &Condition::parse("lost", &net)?, &Default::default())?;
/// assert_eq!(answer.reachable(), Some(false));
/// # Ok::<(), petrival::Error>(())
/// ```
pub fn reach(net: &Net, condition: &Condition, limits: &Limits) -> Result<Reach> {
    let question = Question::Marking(Box::new(condition.clone()));
    let mut board = Options::default().solve(net, vec![question], 1, &limits.without_brackets())?;
    board.add_witnesses(false)?;
    let bound = board.bounds.swap_remove(0);
    Ok(Reach {
        reachable: bound.has_value(),
        methods: bound.methods().collect(),
        witness: bound.witnesses.into_iter().next(),
        stop: board.stop,
        warnings: super::warnings(net).to_vec(),
    })
}
