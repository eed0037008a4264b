//! The colours of a net as its file states them, before they are compiled.

use std::sync::Arc;

use crate::net::{ArcKind, PlaceId, TransitionId};
use crate::{Error, Location};

/// Where a piece of text stands in its file, in terms that only its reader understands.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Site(pub(crate) usize);

/// An expression or a colour set, as text.
#[derive(Clone, Debug)]
pub(crate) struct Source {
    pub(crate) text: String,
    pub(crate) site: Site,
}

#[derive(Clone, Debug)]
pub(crate) enum SetSource {
    Enumeration(Vec<String>, Site),
    Formula(Source),
}

/// Finding a position can mean reading the file again, so it is put off until there is an error.
#[derive(Clone)]
pub(crate) struct Locator(pub(crate) Arc<dyn Fn(Site) -> Option<Location> + Send + Sync>);

impl Locator {
    pub(crate) fn blame(&self, site: Site, error: Error) -> Error {
        error.located((self.0)(site))
    }
}

impl std::fmt::Debug for Locator {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("Locator")
    }
}

/// What a coloured net adds to the ordinary net that holds its nodes and their timing. In that net
/// an arc with an inscription has weight 1, and a place with a colour set has no tokens.
#[derive(Clone, Debug, Default)]
pub(crate) struct Description {
    pub(crate) sets: Vec<(String, SetSource)>,
    pub(crate) constants: Vec<(String, Source)>,
    /// Each under its heading, such as `next(i)`.
    pub(crate) functions: Vec<(String, Source)>,
    pub(crate) variables: Vec<(String, Source)>,
    pub(crate) colours: Vec<(PlaceId, Source)>,
    pub(crate) tokens: Vec<(PlaceId, Source)>,
    pub(crate) guards: Vec<(TransitionId, Source)>,
    pub(crate) inscriptions: Vec<(TransitionId, ArcKind, PlaceId, Source)>,
}

impl Description {
    /// Whether the net is an ordinary one after all.
    pub(crate) fn is_empty(&self) -> bool {
        self.colours.is_empty()
            && self.tokens.is_empty()
            && self.guards.is_empty()
            && self.inscriptions.is_empty()
    }
}
