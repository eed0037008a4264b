//! The successor of a small domain in vector registers: one register for each row.
//!
//! It computes what [`Unpacked`](super::domain::Unpacked) does, for domains whose rows fit 16 bytes, on
//! x86-64 processors with SSE4.1. Everything else takes the portable path.

use super::bound::Lane;
use super::domain::Static;
use super::moves::Variable;

const WIDTH: usize = 16;
/// A shuffle index that gives a zero byte.
const NOTHING: u8 = 0x80;

/// The largest domain, and room for the last row to be read or written whole.
pub(super) const BUFFER: usize = WIDTH * WIDTH + WIDTH;

type Bytes = [u8; WIDTH];

/// The most variables, with "now", that a row has room for.
pub(super) const fn capacity<L: Lane>() -> usize {
    if L::BYTES <= 2 { WIDTH / L::BYTES } else { 0 }
}

/// How a move rearranges the lanes of a row.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Gather {
    /// Picks the lanes of the clocks that go on.
    shuffle: Bytes,
    /// The static bounds of the clocks that start, and no bound for the others.
    above: Bytes,
    below: Bytes,
    /// A bit for each variable that wins the tie with the move.
    tie_winners: u16,
}

impl Gather {
    /// For at most `capacity - 1` variables.
    pub(super) fn new<L: Lane>(
        variables: &[Variable],
        statics: &[Static<L>],
        tie_winners: impl Iterator<Item = usize>,
    ) -> Self {
        let mut gather = Self { shuffle: [NOTHING; WIDTH], ..Self::default() };
        for winner in tie_winners.filter(|&winner| winner < WIDTH) {
            gather.tie_winners |= 1 << winner;
        }
        for lane in 0..=variables.len() {
            let bytes = lane * L::BYTES..(lane + 1) * L::BYTES;
            let bounds = match lane.checked_sub(1).map(|index| variables[index]) {
                None => Static { above: L::ZERO, below: L::ZERO },
                Some(Variable { transition, source: 0 }) => statics[transition.index()],
                Some(Variable { source, .. }) => {
                    gather.shuffle[bytes.clone()]
                        .iter_mut()
                        .zip(source as u8 * L::BYTES as u8..)
                        .for_each(|(index, old)| *index = old);
                    Static { above: L::INFINITE, below: L::INFINITE }
                }
            };
            bounds.above.write(&mut gather.above[bytes.clone()]);
            bounds.below.write(&mut gather.below[bytes]);
        }
        gather
    }
}

/// Proof that the processor has the instructions.
#[derive(Clone, Copy, Debug)]
pub(super) struct Vectors(());

#[cfg(not(target_arch = "x86_64"))]
impl Vectors {
    pub(super) fn detect() -> Option<Self> {
        None
    }

    pub(super) fn successors<'a, L: Lane, M>(
        self,
        _: &[u8],
        _: usize,
        _: impl Iterator<Item = Shaped<'a, M>>,
        _: &mut [u8; BUFFER],
        _: impl FnMut(M, &[u8]) -> crate::Result<()>,
    ) -> crate::Result<()> {
        unreachable!("no value of this type is made on this processor")
    }
}

/// A move of the caller's, with its variable, the dimension after it, and its rearrangement.
pub(super) type Shaped<'a, M> = (M, usize, usize, &'a Gather);

#[cfg(target_arch = "x86_64")]
mod x86 {
    use std::arch::x86_64::*;

    use super::{BUFFER, Bytes, NOTHING, Shaped, Vectors, WIDTH};
    use crate::Result;
    use crate::explore::bound::Lane;

    /// For lanes of one and of two bytes, and for each lane: the shuffles that take it out of a row,
    /// that put it back as zero, and that copy it to every lane.
    static SHUFFLES: [[[Bytes; 3]; WIDTH]; 2] = {
        let mut table = [[[[0; WIDTH]; 3]; WIDTH]; 2];
        let mut index = 0;
        while index < 2 * WIDTH * WIDTH {
            let bytes = index / WIDTH / WIDTH + 1;
            let lane = index / WIDTH % WIDTH;
            let byte = index % WIDTH;
            let own = &mut table[bytes - 1][lane];
            own[0][byte] = if byte / bytes < lane { byte } else { byte + bytes } as u8;
            own[1][byte] = if byte / bytes == lane {
                NOTHING
            } else if byte / bytes < lane {
                byte as u8
            } else {
                (byte - bytes) as u8
            };
            own[2][byte] = (lane * bytes + byte % bytes) as u8;
            index += 1;
        }
        table
    };

    impl Vectors {
        pub(in crate::explore) fn detect() -> Option<Self> {
            is_x86_feature_detected!("sse4.1").then_some(Self(()))
        }

        /// Hands `emit` each firable move, and bytes that start with the domain after it.
        #[inline]
        #[expect(unsafe_code, reason = "the gain is measured in docs/performance.md")]
        pub(in crate::explore) fn successors<'a, L: Lane, M>(
            self,
            domain: &[u8],
            dimension: usize,
            moves: impl Iterator<Item = Shaped<'a, M>>,
            buffer: &mut [u8; BUFFER],
            emit: impl FnMut(M, &[u8]) -> Result<()>,
        ) -> Result<()> {
            // SAFETY: `self` exists only if `detect` found SSE4.1. The function itself is safe code.
            unsafe { successors::<L, M>(domain, dimension, moves, buffer, emit) }
        }
    }

    #[inline]
    #[target_feature(enable = "sse4.1")]
    fn load(bytes: &[u8]) -> __m128i {
        let (low, high) = bytes[..WIDTH].split_at(WIDTH / 2);
        _mm_set_epi64x(<i64 as Lane>::read(high), <i64 as Lane>::read(low))
    }

    #[inline]
    #[target_feature(enable = "sse4.1")]
    fn store(row: __m128i, bytes: &mut [u8]) {
        let (low, high) = bytes[..WIDTH].split_at_mut(WIDTH / 2);
        _mm_extract_epi64::<0>(row).write(low);
        _mm_extract_epi64::<1>(row).write(high);
    }

    #[inline]
    #[target_feature(enable = "sse4.1")]
    fn least<L: Lane>(a: __m128i, b: __m128i) -> __m128i {
        if L::BYTES == 1 { _mm_min_epi8(a, b) } else { _mm_min_epi16(a, b) }
    }

    /// [`Lane::strict`] in each lane.
    #[inline]
    #[target_feature(enable = "sse4.1")]
    fn strict<L: Lane>(row: __m128i, zero: __m128i, infinite: __m128i) -> __m128i {
        let is_infinite = if L::BYTES == 1 {
            _mm_cmpeq_epi8(row, infinite)
        } else {
            _mm_cmpeq_epi16(row, infinite)
        };
        _mm_blendv_epi8(_mm_xor_si128(row, _mm_and_si128(row, zero)), infinite, is_infinite)
    }

    /// [`Lane::plus`], where only `above` may be infinite.
    #[inline]
    #[target_feature(enable = "sse4.1")]
    fn sum<L: Lane>(above: __m128i, below: __m128i, zero: __m128i, infinite: __m128i) -> __m128i {
        let correction = _mm_and_si128(_mm_or_si128(above, below), zero);
        let (sum, is_infinite) = match L::BYTES {
            1 => (
                _mm_sub_epi8(_mm_add_epi8(above, below), correction),
                _mm_cmpeq_epi8(above, infinite),
            ),
            _ => (
                _mm_sub_epi16(_mm_add_epi16(above, below), correction),
                _mm_cmpeq_epi16(above, infinite),
            ),
        };
        _mm_blendv_epi8(sum, infinite, is_infinite)
    }

    #[target_feature(enable = "sse4.1")]
    fn successors<'a, L: Lane, M>(
        domain: &[u8],
        dimension: usize,
        moves: impl Iterator<Item = Shaped<'a, M>>,
        buffer: &mut [u8; BUFFER],
        mut emit: impl FnMut(M, &[u8]) -> Result<()>,
    ) -> Result<()> {
        let (zero, infinite) = if L::BYTES == 1 {
            (_mm_set1_epi8(1), _mm_set1_epi8(i8::MAX))
        } else {
            (_mm_set1_epi16(1), _mm_set1_epi16(i16::MAX))
        };
        let shuffles = &SHUFFLES[L::BYTES.min(2) - 1];
        buffer[..domain.len()].copy_from_slice(domain);
        // No clock goes on from row 0, so it stands for the clocks that start.
        let mut rows = [infinite; WIDTH];
        let mut first = infinite;
        for (index, row) in rows.iter_mut().enumerate().take(dimension).skip(1) {
            let restore = load(&shuffles[index][1]);
            *row = _mm_blendv_epi8(
                _mm_shuffle_epi8(load(&buffer[index * (dimension - 1) * L::BYTES..]), restore),
                zero,
                restore,
            );
            first = least::<L>(first, *row);
        }
        let firable_by = |first| {
            _mm_movemask_epi8(if L::BYTES == 1 {
                _mm_cmpgt_epi8(first, _mm_setzero_si128())
            } else {
                _mm_cmpgt_epi16(first, _mm_setzero_si128())
            })
        };
        let firable = firable_by(first);
        for (own, fired, next, gather) in
            moves.filter(|shaped| firable >> (shaped.1 * L::BYTES) & 1 == 1)
        {
            let mut first = first;
            if gather.tie_winners != 0 {
                for winner in (1..dimension).filter(|&winner| gather.tie_winners >> winner & 1 == 1)
                {
                    first = least::<L>(first, strict::<L>(rows[winner], zero, infinite));
                }
                if firable_by(first) >> (fired * L::BYTES) & 1 == 0 {
                    continue;
                }
            }
            let shuffle = load(&gather.shuffle);
            let column = load(&shuffles[fired % WIDTH][2]);
            let starting = load(&gather.above);
            let rearranged =
                |row| _mm_blendv_epi8(_mm_shuffle_epi8(row, shuffle), infinite, shuffle);
            let below = least::<L>(rearranged(first), load(&gather.below));
            for (index, [remove, _, spread]) in shuffles.iter().enumerate().take(next) {
                let old = rows[usize::from(gather.shuffle[index * L::BYTES % WIDTH] & !NOTHING)
                    / L::BYTES
                    % WIDTH];
                let above = least::<L>(
                    _mm_shuffle_epi8(old, column),
                    _mm_shuffle_epi8(starting, load(spread)),
                );
                let row = least::<L>(sum::<L>(above, below, zero, infinite), rearranged(old));
                store(
                    _mm_shuffle_epi8(row, load(remove)),
                    &mut buffer[index * (next - 1) * L::BYTES..],
                );
            }
            emit(own, buffer)?;
        }
        Ok(())
    }
}
