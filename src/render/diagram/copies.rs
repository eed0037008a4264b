//! A much-shared place, drawn once in full and as a small copy beside each other user.

use super::{Diagram, Edge, Glyph, Shape, Stroke};
use crate::net::ArcKind;

/// A place is much shared if this many transitions move its tokens, or one fewer if it is marked.
const MANY: usize = 5;

impl Edge {
    /// The end that is a place, and the other.
    fn ends(&self) -> Option<(usize, usize)> {
        match self.stroke {
            Stroke::Arc(ArcKind::Output) => Some((self.to, self.from)),
            Stroke::Arc(_) => Some((self.from, self.to)),
            Stroke::Priority | Stroke::Tie => None,
        }
    }

    pub(super) fn moves_tokens(&self) -> bool {
        matches!(self.stroke, Stroke::Arc(ArcKind::Input | ArcKind::Output))
    }
}

impl Diagram {
    /// Copies come after the other glyphs.
    pub(super) fn with_copies(mut self) -> Self {
        let mut arcs: Vec<Vec<usize>> = vec![Vec::new(); self.glyphs.len()];
        for (index, edge) in self.edges.iter().enumerate() {
            if let Some((place, _)) = edge.ends()
                && matches!(self.glyphs[place].shape, Shape::Place { .. })
            {
                arcs[place].push(index);
            }
        }
        let users = |edges: &[Edge], arcs: &[usize]| {
            let users = arcs.iter().filter_map(|&arc| edges[arc].ends());
            users.collect::<foldhash::HashSet<_>>().len()
        };
        // Each copy makes the reader look for its place, which a single lock does not repay.
        let is_marked = |glyph: &Glyph| matches!(glyph.shape, Shape::Place { tokens: 1.. });
        let shared = arcs
            .iter()
            .zip(&self.glyphs)
            .map(|(own, glyph)| (users(&self.edges, own), is_marked(glyph)));
        let uses: usize =
            shared.filter(|own| own.0 + usize::from(own.1) >= MANY).map(|own| own.0).sum();
        let is_called_for = uses >= MANY;
        // Once the reader has to know of copies, they may as well untangle the rest.
        for (place, own) in arcs.into_iter().enumerate() {
            let wanted = self.glyphs[place].wants_copies;
            if !wanted.unwrap_or(is_called_for) {
                continue;
            }
            let (mut moving, mut copied): (Vec<usize>, Vec<usize>) =
                own.into_iter().partition(|&arc| self.edges[arc].moves_tokens());
            let is_marked = is_marked(&self.glyphs[place]);
            if users(&self.edges, &moving)
                >= if wanted.is_some() { 1 } else { MANY - usize::from(is_marked) }
            {
                // The full place stays where its tokens start from, or else where they first come.
                let first =
                    moving.iter().position(|&arc| (self.edges[arc].from == place) == is_marked);
                moving.remove(first.unwrap_or(0));
                copied.append(&mut moving);
            } else if moving.is_empty() && !copied.is_empty() {
                copied.remove(0);
            }
            for arc in copied {
                self.glyphs[place].is_shared = true;
                let original = &self.glyphs[place];
                let copy = self.glyphs.len();
                let edge = &mut self.edges[arc];
                *if edge.from == place { &mut edge.from } else { &mut edge.to } = copy;
                self.glyphs.push(Glyph {
                    shape: Shape::Copy,
                    lines: original.lines[..1].to_vec(),
                    ..original.clone()
                });
            }
        }
        self
    }
}
