//! Warnings of modelling slips that only runs can confirm.
//!
//! The arcs name the suspects, and a suspect is reported only once a real run shows the slip. The
//! runs are seeded and their length is fixed, so the warnings are the same on every machine. A slip
//! that only rare runs show can be missed.

mod cut_short;
mod not_held;
mod one_clock;
mod overtaking;
mod sample;

pub(super) use overtaking::overtaking;

use crate::Net;
use crate::cursor::quoted;
use crate::net::{ArcKind, MAX_SLIPS, PlaceId, TransitionId, Warning};
use sample::Moment;

/// The most suspects of one kind that are followed through the runs.
const MAX_SUSPECTS: usize = 128;

/// Something in the arcs that may be a slip.
trait Suspect {
    /// The transitions whose clocks it reads.
    fn timed(&self) -> Vec<TransitionId>;

    /// Whether this moment of a run shows the slip.
    fn is_shown(&self, moment: &Moment<'_>) -> bool;

    fn warning(&self, net: &Net) -> Warning;
}

/// The likely modelling slips of a net. The results of the analyses carry them too, together with
/// any that concern their question.
///
/// ```
/// use petrival::{Net, analysis::warnings, net::WarningKind};
///
/// // Two mills were meant, but `mill` has one clock and does one part at a time.
/// let net: Net = "tr mill [40,50] parts mills -> mills\npl parts (4)\npl mills (2)".parse()?;
/// assert_eq!(warnings(&net)[0].kind(), WarningKind::OneClock);
/// # Ok::<(), petrival::Error>(())
/// ```
pub fn warnings(net: &Net) -> &[Warning] {
    net.warnings.get_or_init(|| {
        let mut warnings = net.slips_in_arcs();
        warnings.extend(confirmed(net));
        warnings
    })
}

fn confirmed(net: &Net) -> Vec<Warning> {
    let mut suspects: Vec<Box<dyn Suspect>> = Vec::new();
    suspects.extend(cut_short::suspects(net).into_iter().map(|own| Box::new(own) as _));
    suspects.extend(one_clock::suspects(net).into_iter().map(|own| Box::new(own) as _));
    suspects.extend(not_held::suspects(net).into_iter().map(|own| Box::new(own) as _));
    if suspects.is_empty() {
        return Vec::new();
    }
    let timed: Vec<TransitionId> = suspects.iter().flat_map(|suspect| suspect.timed()).collect();
    let mut is_shown = vec![false; suspects.len()];
    // A net whose times or tokens overflow has no sample, and the analysis itself reports that.
    _ = sample::visit_moments(net, &timed, |moment| {
        for (suspect, is_shown) in suspects.iter().zip(&mut is_shown) {
            *is_shown = *is_shown || suspect.is_shown(moment);
        }
        is_shown.contains(&false)
    });
    let mut warnings: Vec<Warning> = Vec::new();
    for (suspect, _) in suspects.iter().zip(is_shown).filter(|(_, is_shown)| *is_shown) {
        let warning = suspect.warning(net);
        let same_kind = || warnings.iter().filter(|known| known.kind == warning.kind);
        // One slip can be shown by several suspects, such as each rival for one resource.
        let is_known = same_kind().any(|known| {
            known.transitions[0] == warning.transitions[0]
                || (!known.places.is_empty() && known.places == warning.places)
        });
        if !is_known && same_kind().count() < MAX_SLIPS {
            warnings.push(warning);
        }
    }
    warnings
}

/// Whether the transition takes a bounded time that can be positive, as a piece of work does.
fn is_work(net: &Net, transition: TransitionId) -> bool {
    let node = &net[transition];
    node.stochastic().is_none()
        && node.interval().upper().value().is_some_and(|most| most > crate::Time::ZERO)
}

fn places_of(net: &Net, transition: TransitionId, kind: ArcKind) -> Vec<PlaceId> {
    net[transition].arcs_of(kind).map(|arc| arc.place()).collect()
}

/// The places of one kind of arc as a `.net` file lists them, for the lines that a warning suggests.
fn spelt(net: &Net, transition: TransitionId, kind: ArcKind) -> String {
    let mut words = Vec::new();
    for arc in net[transition].arcs_of(kind) {
        let name = quoted(net[arc.place()].name());
        words.push(match arc.weight() {
            1 => name.into_owned(),
            weight => format!("{name}*{weight}"),
        });
    }
    words.join(" ")
}
