//! The table of methods: what each is for, which questions and net features it accepts, and its share
//! of the work. The order of turns, the refusals and `--help` all come from here.
//!
//! A method declines every feature that its entry does not list. An entry that neither accepts nor
//! declines some feature does not compile, so a new feature needs a decision for each method.

use super::board::Board;
use super::job::Precision;
use super::tighten::{Once, Tighten};
use super::{
    backlog, busy_period, classes, finite, latest_schedule, marking, max_plus, polyhedra,
    reduction, resources, runs, separation, slice, stations, summary, total_work, without_counters,
    without_deadlines, without_priorities,
};
use crate::limits::Work;
use crate::net::NetFeature::{
    Capacities, DelayedPriorities, InhibitorArcs, OpenBounds, Priorities, Rates, ReadArcs,
    ResetArcs, Stopwatches, Ties, Weights,
};
use crate::net::{Features, NetFeature};
use crate::question::QuestionKind::{CycleTime, Date, Delay, Marking};
use crate::question::{Method, QuestionKind};
use crate::{Error, Net};

/// One technique. A method that works in several ways has an entry for each.
pub(super) struct Entry {
    pub(super) method: Method,
    /// What it does, in words that can follow "It".
    pub(super) description: &'static str,
    pub(super) questions: &'static [QuestionKind],
    /// The features that its proof covers. It may still need a certain shape, which it checks itself.
    accepts: Features,
    /// The other features, each with the reason for declining it.
    declines: &'static [(&'static [NetFeature], &'static str)],
    /// It is of use only on a net with one of these features, unless there are none.
    needs: &'static [NetFeature],
    pub(super) work: Schedule,
    /// Whether `--method` offers it.
    pub(super) can_be_forced: bool,
}

type Start = for<'a> fn(&Board<'a>) -> Box<dyn Tighten<'a> + 'a>;

/// How a technique gets its work.
#[derive(Clone, Copy)]
pub(super) enum Schedule {
    /// It has one turn, in which it does all that it can.
    Once(for<'a> fn(&mut Board<'a>) -> crate::Result<()>),
    /// It has a turn in each round.
    EachRound(Start, Share),
    /// It is one of the subsumption searches, which share the last turn of each round to fill the cores.
    Search(Precision, Share),
    /// Another technique calls it.
    Inside,
}

/// The work of one turn, as a multiple of the round's unit, and the reason for that multiple.
#[derive(Clone, Copy)]
pub(super) struct Share {
    times: Work,
    over: Work,
    pub(super) reason: &'static str,
}

impl Share {
    const fn times(times: Work, reason: &'static str) -> Self {
        Self { times, over: 1, reason }
    }

    pub(super) fn of(self, work: Work) -> Work {
        work * self.times / self.over
    }
}

/// The features that only decide what is enabled and when it may fire.
const PLAIN: Features =
    Features::of(&[Weights, ReadArcs, InhibitorArcs, ResetArcs, Capacities, OpenBounds, Rates]);
/// Those, and the features by which transitions hold each other back.
const SCHEDULED: Features = PLAIN.and(&[Priorities, DelayedPriorities, Stopwatches, Ties]);

const ANY_QUESTION: &[QuestionKind] = &[Date, Delay, CycleTime, Marking];
const ANY_TIME: &[QuestionKind] = &[Date, Delay, CycleTime];

const NEEDS_FREE_FIRING: &[(&[NetFeature], &str)] = &[
    (&[Stopwatches], "its proof needs every clock to run without a pause"),
    (
        &[Priorities, DelayedPriorities, Ties],
        "its proof needs a transition to be free to fire once it is ready",
    ),
];
const NEEDS_PLAIN_DOMAINS: &[(&[NetFeature], &str)] = &[
    (&[Stopwatches], "difference bounds only enclose the states of a net with stopwatches"),
    (&[DelayedPriorities], "its classes do not record when a higher transition becomes ready"),
];

/// Every technique, in the order of their turns: closed forms first, then from cheap to costly.
pub(super) const TABLE: &[Entry] = &[
    Entry {
        method: Method::Reduction,
        description: "reduces nested blocks without loops to a chain, by the tight rules",
        questions: ANY_TIME,
        accepts: PLAIN,
        declines: NEEDS_FREE_FIRING,
        needs: &[],
        work: Schedule::Once(reduction::tighten),
        can_be_forced: true,
    },
    Entry {
        method: Method::MaxPlus,
        description: "solves a marked graph or a dataflow graph in max-plus algebra",
        questions: &[Date, CycleTime],
        accepts: PLAIN,
        declines: NEEDS_FREE_FIRING,
        needs: &[],
        work: Schedule::Once(max_plus::tighten),
        can_be_forced: true,
    },
    Entry {
        method: Method::BusyPeriod,
        description: "bounds periodic and sporadic tasks by the busy period of their processor",
        questions: ANY_QUESTION,
        accepts: SCHEDULED,
        declines: &[],
        needs: &[],
        work: Schedule::Once(busy_period::tighten),
        can_be_forced: true,
    },
    Entry {
        method: Method::Classes,
        description: "builds the weighted class graph of any bounded net",
        questions: ANY_TIME,
        accepts: SCHEDULED,
        declines: &[],
        needs: &[],
        work: Schedule::EachRound(
            |_| Box::new(classes::ClassGraphs::default()),
            Share {
                times: 1,
                over: 8,
                reason: "a graph that is cut short is wasted, and it has the last turn anyway",
            },
        ),
        can_be_forced: true,
    },
    Entry {
        method: Method::Static,
        description: "finds the transitions whose tokens must run out",
        questions: &[CycleTime],
        accepts: SCHEDULED,
        declines: &[],
        needs: &[],
        work: Schedule::Once(finite::tighten),
        can_be_forced: false,
    },
    Entry {
        method: Method::Inclusion,
        description: "searches for a marking, and drops each class that another includes",
        questions: &[Marking],
        accepts: SCHEDULED,
        declines: &[],
        needs: &[],
        work: Schedule::EachRound(
            |board| Box::new(marking::MarkingSearch::new(accepts(Method::Symmetry, board.net))),
            Share::times(
                2,
                "its first try is short, so that invariants get their turn before the whole search",
            ),
        ),
        can_be_forced: false,
    },
    Entry {
        method: Method::Symmetry,
        description: "keeps one representative of interchangeable processes in that search",
        questions: &[Marking],
        accepts: PLAIN,
        declines: &[(
            &[Stopwatches, Priorities, DelayedPriorities, Ties],
            "it does not check that exchanging two processes keeps their scheduling",
        )],
        needs: &[],
        work: Schedule::Inside,
        can_be_forced: false,
    },
    Entry {
        method: Method::Invariants,
        description: "rules a marking out by a sum of tokens that never changes",
        questions: &[Marking],
        accepts: SCHEDULED,
        declines: &[],
        needs: &[],
        work: Schedule::Once(marking::exclude),
        can_be_forced: false,
    },
    Entry {
        method: Method::Runs,
        description: "looks for a loop in which a backlog of jobs grows",
        questions: &[Delay],
        accepts: SCHEDULED,
        declines: &[],
        needs: &[],
        work: Schedule::Once(backlog::tighten),
        can_be_forced: false,
    },
    Entry {
        method: Method::Slice,
        description: "applies the other methods to the part of the net that can influence the answer",
        questions: ANY_QUESTION,
        accepts: SCHEDULED,
        declines: &[],
        needs: &[],
        work: Schedule::Once(slice::tighten),
        can_be_forced: true,
    },
    Entry {
        method: Method::Summary,
        description: "applies the other methods with each choice or loop as one transition",
        questions: ANY_QUESTION,
        accepts: PLAIN,
        declines: NEEDS_FREE_FIRING,
        needs: &[],
        work: Schedule::Once(summary::tighten),
        can_be_forced: true,
    },
    Entry {
        method: Method::Separation,
        description: "bounds a delay in a marked graph by the separation of two events",
        questions: &[Delay],
        accepts: PLAIN,
        declines: NEEDS_FREE_FIRING,
        needs: &[],
        work: Schedule::EachRound(
            |_| Box::new(separation::Separations::default()),
            Share::times(40, "where it applies, it nearly always closes the bracket"),
        ),
        can_be_forced: true,
    },
    Entry {
        method: Method::Resources,
        description: "bounds the work of each shared resource and the waits for it",
        questions: ANY_TIME,
        accepts: PLAIN.and(&[Priorities, DelayedPriorities, Ties]),
        declines: &[(&[Stopwatches], "its proof needs every clock to run without a pause")],
        needs: &[],
        work: Schedule::Once(resources::tighten),
        can_be_forced: true,
    },
    Entry {
        method: Method::LatestSchedule,
        description: "gives each firing a latest date, and lets a request wait only for rivals that can be as late",
        questions: ANY_TIME,
        accepts: PLAIN.and(&[Priorities, DelayedPriorities, Ties]),
        declines: &[(&[Stopwatches], "its proof needs every clock to run without a pause")],
        needs: &[],
        work: Schedule::Once(latest_schedule::tighten),
        can_be_forced: true,
    },
    Entry {
        method: Method::TotalWork,
        description: "bounds any time by the total work that the state equation allows",
        questions: ANY_TIME,
        accepts: SCHEDULED,
        declines: &[],
        needs: &[],
        work: Schedule::Once(total_work::tighten),
        can_be_forced: true,
    },
    Entry {
        method: Method::Stations,
        description: "bounds any time by the work of each station, which is only idle while it waits for others",
        questions: ANY_TIME,
        accepts: PLAIN.and(&[Priorities, DelayedPriorities, Ties]),
        declines: &[(&[Stopwatches], "its proof needs every clock to run without a pause")],
        needs: &[],
        work: Schedule::EachRound(
            |_| Box::new(stations::StationBounds::default()),
            Share::times(2, "it solves one linear programme for each question, and then ends"),
        ),
        can_be_forced: true,
    },
    Entry {
        method: Method::Runs,
        description: "looks for extreme runs by local search, and proves nothing",
        questions: ANY_TIME,
        accepts: SCHEDULED,
        declines: &[],
        needs: &[],
        work: Schedule::EachRound(
            |_| Box::new(runs::GuidedRuns::default()),
            Share::times(
                1,
                "it finds most of its runs early, and adapts its own share to its gains",
            ),
        ),
        can_be_forced: true,
    },
    Entry {
        method: Method::Relaxation,
        description: "bounds earliest dates by the net without upper bounds",
        questions: &[Date],
        accepts: PLAIN,
        declines: &[(
            &[Stopwatches, Priorities, DelayedPriorities, Ties],
            "a run of the relaxed net cannot be followed where transitions hold each other back",
        )],
        needs: &[],
        work: Schedule::EachRound(
            |_| Box::new(without_deadlines::WithoutDeadlines::default()),
            Share::times(8, "on a job shop it ends far sooner than the search of the net itself"),
        ),
        can_be_forced: true,
    },
    Entry {
        method: Method::Relaxation,
        description: "bounds any answer by the net without priorities and ties",
        questions: ANY_QUESTION,
        accepts: SCHEDULED,
        declines: &[],
        needs: &[],
        work: Schedule::EachRound(
            |_| Box::new(without_priorities::WithoutPriorities::default()),
            Share::times(1, "it only encloses, and each try starts anew"),
        ),
        can_be_forced: true,
    },
    Entry {
        method: Method::Relaxation,
        description: "bounds any answer by the net that does not count, and a far date by the time between firings",
        questions: ANY_QUESTION,
        accepts: SCHEDULED,
        declines: &[],
        needs: &[],
        work: Schedule::EachRound(
            |_| Box::new(without_counters::WithoutCounters::default()),
            Share::times(
                2,
                "counters multiply the states, so the searches of the net itself seldom end",
            ),
        ),
        can_be_forced: true,
    },
    Entry {
        method: Method::Polyhedra,
        description: "searches classes whose domains are polyhedra, which is exact with stopwatches",
        questions: &[Date, Delay, Marking],
        accepts: SCHEDULED,
        declines: &[],
        needs: &[Stopwatches, DelayedPriorities],
        work: Schedule::EachRound(
            |_| Box::new(polyhedra::PolyhedralSearches::default()),
            Share::times(4, "no other method is exact with stopwatches"),
        ),
        can_be_forced: true,
    },
    Entry {
        method: Method::Dominance,
        description: "searches classes exactly for dates and delays, and drops those that others subsume",
        questions: &[Date, Delay],
        accepts: PLAIN.and(&[Priorities, Ties]),
        declines: NEEDS_PLAIN_DOMAINS,
        needs: &[],
        work: Schedule::Search(
            Precision::Exact,
            Share::times(2, "it closes the bracket if it ends"),
        ),
        can_be_forced: true,
    },
    Entry {
        method: Method::Price,
        description: "searches classes exactly for cycle times, with a price on each firing",
        questions: &[CycleTime],
        accepts: PLAIN.and(&[Priorities, Ties]),
        declines: NEEDS_PLAIN_DOMAINS,
        needs: &[],
        work: Schedule::Search(
            Precision::Exact,
            Share::times(2, "it closes the bracket if it ends"),
        ),
        can_be_forced: true,
    },
    Entry {
        method: Method::Merging,
        description: "makes the same searches with merged classes, which encloses the truth",
        questions: ANY_TIME,
        accepts: PLAIN.and(&[Priorities, Ties]),
        declines: NEEDS_PLAIN_DOMAINS,
        needs: &[],
        work: Schedule::Search(
            Precision::Merged,
            Share::times(2, "it gives the best proofs where the exact searches cannot end"),
        ),
        can_be_forced: true,
    },
    Entry {
        method: Method::Runs,
        description: "makes the same searches as a beam search, which only finds runs",
        questions: ANY_TIME,
        accepts: PLAIN.and(&[Priorities, Ties]),
        declines: NEEDS_PLAIN_DOMAINS,
        needs: &[],
        work: Schedule::Search(
            Precision::Beam,
            Share::times(1, "it only complements the local search"),
        ),
        can_be_forced: false,
    },
];

const _: () = {
    let mut index = 0;
    while index < TABLE.len() {
        let Entry { accepts, declines, .. } = &TABLE[index];
        let mut decided = *accepts;
        let mut group = 0;
        while group < declines.len() {
            decided = decided.and(declines[group].0);
            group += 1;
        }
        assert!(
            decided.includes(Features::ALL),
            "each method must accept or decline each net feature"
        );
        index += 1;
    }
};

impl Entry {
    /// Why the technique does not take this net, or `None` if its features allow it.
    pub(super) fn refusal(&self, net: &Net) -> Option<Error> {
        let method = self.method;
        if let Some(feature) =
            net.features().iter().filter(|&own| !self.accepts.contains(own)).last()
        {
            let group = self.declines.iter().find(|group| group.0.contains(&feature));
            return Some(Error::not_applicable(format!(
                "the {method} method does not support {} (on {}), because {}",
                feature.noun(),
                net.list(net.transitions_using(feature)),
                group.map_or("it has not been proved for them", |group| group.1)
            )));
        }
        if !self.needs.is_empty() && !self.needs.iter().any(|&own| net.features().contains(own)) {
            let nouns: Vec<&str> = self.needs.iter().map(|feature| feature.noun()).collect();
            return Some(Error::not_applicable(format!(
                "the {method} method is only for nets with {}",
                nouns.join(" or ")
            )));
        }
        None
    }

    /// The technique, ready for its first turn, unless it works inside another or among the searches.
    pub(super) fn start<'a>(&self, board: &Board<'a>) -> Option<Box<dyn Tighten<'a> + 'a>> {
        match self.work {
            Schedule::Once(tighten) => Some(Box::new(Once(tighten))),
            Schedule::EachRound(start, _) => Some(start(board)),
            Schedule::Search(..) | Schedule::Inside => None,
        }
    }
}

pub(super) fn entries(method: Method) -> impl Iterator<Item = &'static Entry> {
    TABLE.iter().filter(move |entry| entry.method == method)
}

fn accepts(method: Method, net: &Net) -> bool {
    entries(method).any(|entry| entry.refusal(net).is_none())
}

impl Method {
    /// Every method for nets, in the order of their turns.
    pub fn all() -> Vec<Self> {
        let mut methods = Vec::new();
        for entry in TABLE {
            if !methods.contains(&entry.method) {
                methods.push(entry.method);
            }
        }
        methods
    }

    /// Whether it can work alone on a date, a delay or a cycle time, as `--method` asks.
    pub fn can_be_forced(self) -> bool {
        entries(self).any(|entry| entry.can_be_forced)
    }

    /// What it does, as a sentence.
    pub fn description(self) -> String {
        if self == Self::Periods {
            return "It bounds a chain of a system by the periods, offsets and responses of its flows.".to_owned();
        }
        let main = entries(self).filter(|entry| entry.can_be_forced == self.can_be_forced());
        let ways: Vec<&str> = main.map(|entry| entry.description).collect();
        format!("It {}.", ways.join(", or "))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn net(text: &str) -> Net {
        text.parse().unwrap()
    }

    #[test]
    fn a_method_declines_a_feature_that_it_does_not_list() {
        let read = net("tr t [1,2] p?1 ->");
        let listing = Entry { ..TABLE[0] };
        assert!(listing.refusal(&read).is_none());
        let silent = Entry { accepts: Features::of(&[Weights]), declines: &[], ..listing };
        let refusal = silent.refusal(&read).unwrap();
        assert!(refusal.message().contains("does not support read arcs (on t)"), "{refusal}");
        assert!(silent.refusal(&net("tr t [1,2] p*2 ->")).is_none());
    }

    #[test]
    fn symmetry_declines_priorities_and_stopwatches() {
        let variants = ["", "pr t1 > t2", "tr t1 off!-1 ->"];
        let accepted = variants
            .map(|more| accepts(Method::Symmetry, &net(&format!("tr t1 ->\ntr t2 ->\n{more}"))));
        assert_eq!(accepted, [true, false, false]);
    }

    #[test]
    fn the_manual_lists_every_method() {
        let manual = include_str!("../../docs/methods.md");
        for method in Method::all() {
            assert!(manual.contains(&format!("`{method}`")), "{method}");
        }
    }
}
