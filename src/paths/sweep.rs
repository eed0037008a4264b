//! A set of nodes to visit, handed out in repeated ascending sweeps.
//!
//! Graphs are numbered breadth first, so a sweep reads memory in order and carries a gain along all
//! forward edges at once.

use super::NodeId;

pub(super) struct Sweep {
    /// A bit for each node, then a bit for each word of the level before, up to a single word.
    levels: Vec<Vec<u64>>,
    position: NodeId,
}

impl Sweep {
    pub(super) fn new(nodes: usize) -> Self {
        let sizes = std::iter::successors(Some(nodes / 64 + 1), |&words| {
            (words > 1).then(|| words.div_ceil(64))
        });
        Self { levels: sizes.map(|words| vec![0; words]).collect(), position: 0 }
    }

    #[inline]
    pub(super) fn insert(&mut self, mut index: NodeId) {
        for level in &mut self.levels {
            let word = &mut level[index / 64];
            if std::mem::replace(word, *word | 1 << (index % 64)) != 0 {
                break;
            }
            index /= 64;
        }
    }

    /// The first set bit of a level at or after `index`.
    fn first(&self, level: usize, index: usize) -> Option<usize> {
        let words = self.levels.get(level)?;
        match words.get(index / 64)? >> (index % 64) {
            0 => self
                .first(level + 1, index / 64 + 1)
                .map(|word| 64 * word + words[word].trailing_zeros() as usize),
            bits => Some(index + bits.trailing_zeros() as usize),
        }
    }

    /// Takes the next node of this sweep, or else the first of a new one.
    #[inline]
    pub(super) fn pop(&mut self) -> Option<NodeId> {
        let node = self.first(0, self.position).or_else(|| self.first(0, 0))?;
        let mut index = node;
        for level in &mut self.levels {
            level[index / 64] &= !(1 << (index % 64));
            index /= 64;
            if level[index] != 0 {
                break;
            }
        }
        self.position = node + 1;
        Some(node)
    }

    pub(super) fn clear(&mut self) {
        while self.pop().is_some() {}
        self.position = 0;
    }
}
