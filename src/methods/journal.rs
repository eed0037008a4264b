//! The log of the methods: which ran, what each gained, and why another declined.

use log::{Level, log, log_enabled};

use super::board::Board;
use crate::Interval;

/// The most gains of one turn that are spelt out.
const MAX_GAINS: usize = 6;

/// The proved and the attained interval of each question, before a turn.
pub(super) struct Snapshot(Vec<[Option<Interval>; 2]>);

impl Board<'_> {
    /// The questions of the caller are logged at the level `Info`, and incidental ones at `Debug`.
    fn level(&self) -> Level {
        if self.is_incidental { Level::Debug } else { Level::Info }
    }

    /// Logs one sentence, which is only built if somebody listens.
    pub(super) fn log(&self, sentence: impl FnOnce() -> String) {
        if log_enabled!(self.level()) {
            let sentence = sentence();
            let mut letters = sentence.chars();
            let first =
                letters.next().map(|letter| letter.to_ascii_uppercase()).unwrap_or_default();
            log!(
                self.level(),
                "{:indent$}{first}{}.",
                "",
                letters.as_str(),
                indent = 2 * self.depth
            );
        }
    }

    pub(super) fn snapshot(&self) -> Option<Snapshot> {
        let intervals = self.bounds.iter().map(|bound| [bound.interval(), bound.attained()]);
        log_enabled!(self.level()).then(|| Snapshot(intervals.collect()))
    }

    /// Logs what `subject` has changed since the snapshot, and tells whether that is anything.
    pub(super) fn log_gains(&self, subject: &str, before: Option<Snapshot>) -> bool {
        let mut gains = 0;
        for (index, [proved, attained]) in before.into_iter().flat_map(|own| own.0).enumerate() {
            let bound = &self.bounds[index];
            if bound.interval() == proved && bound.attained() == attained {
                continue;
            }
            gains += 1;
            if gains > MAX_GAINS {
                continue;
            }
            let quantity = self.questions[index].describe(self.net);
            self.log(|| match (bound.interval(), bound.attained()) {
                (None, _) => format!("{subject} proved that no run has {quantity}"),
                (Some(now), runs) if runs == Some(now) => {
                    format!("{subject} settled {quantity} at {}", now.readable())
                }
                (Some(now), Some(runs)) if Some(now) == proved => {
                    format!("{subject} found runs in which {quantity} spans {}", runs.readable())
                }
                (Some(now), _) => {
                    format!("{subject} proved that {quantity} lies in {}", now.readable())
                }
            });
        }
        if gains > MAX_GAINS {
            self.log(|| format!("{subject} also tightened {} more answers", gains - MAX_GAINS));
        }
        gains > 0
    }
}
