//! Markings and numbers as short byte strings. Equal values give equal bytes.

use crate::net::{Marking, PlaceId};

#[inline]
pub(crate) fn write_number(bytes: &mut Vec<u8>, mut number: u128) {
    while number >= 0x80 {
        bytes.push(number as u8 | 0x80);
        number >>= 7;
    }
    bytes.push(number as u8);
}

/// Reads a number off the front of `bytes`.
#[inline]
pub(crate) fn read_number(bytes: &mut &[u8]) -> u128 {
    let mut number = 0;
    let mut shift = 0;
    while let Some(&byte) = bytes.split_off_first() {
        number |= u128::from(byte & 0x7F) << shift;
        if byte < 0x80 {
            break;
        }
        shift += 7;
    }
    number
}

/// Appends the first `length` bytes. If the slice is long enough, copying a fixed size and
/// truncating is much faster than a call to `memcpy`.
#[inline]
pub(super) fn append_prefix(bytes: &mut Vec<u8>, padded: &[u8], length: usize) {
    match padded.first_chunk::<64>().filter(|block| length <= block.len()) {
        Some(block) => {
            bytes.extend_from_slice(block);
            bytes.truncate(bytes.len() - block.len() + length);
        }
        None => bytes.extend_from_slice(&padded[..length]),
    }
}

const LONG_GAP: usize = 7;
const MANY_TOKENS: u64 = 31;

/// One byte for each marked place: 3 bits for the empty places before it and 5 for its tokens, with
/// larger values following as numbers. A zero byte ends the marking.
#[inline]
pub(super) fn write_tokens(bytes: &mut Vec<u8>, places: impl Iterator<Item = (PlaceId, u64)>) {
    let mut next = 0;
    for (place, tokens) in places.filter(|entry| entry.1 > 0) {
        let gap = place.index() - next;
        bytes.push((gap.min(LONG_GAP) as u8) << 5 | tokens.min(MANY_TOKENS) as u8);
        if gap >= LONG_GAP {
            write_number(bytes, gap as u128);
        }
        if tokens >= MANY_TOKENS {
            write_number(bytes, tokens.into());
        }
        next = place.index() + 1;
    }
    bytes.push(0);
}

pub(crate) fn write_marking(bytes: &mut Vec<u8>, marking: &Marking) {
    write_tokens(
        bytes,
        marking.tokens().iter().enumerate().map(|(place, &tokens)| (PlaceId::new(place), tokens)),
    );
}

/// Reads a marking off the front of `bytes`, into one of the right length.
pub(crate) fn read_marking(bytes: &mut &[u8], marking: &mut Marking) {
    marking.0.fill(0);
    read_tokens(bytes, |place, tokens| marking[place] = tokens);
}

/// Hands `visit` each marked place of the marking at the front of `bytes`, in order.
#[inline]
pub(crate) fn read_tokens(bytes: &mut &[u8], mut visit: impl FnMut(PlaceId, u64)) {
    let mut place = 0;
    while let Some(&byte) = bytes.split_off_first().filter(|&&byte| byte != 0) {
        let gap = usize::from(byte >> 5);
        let tokens = u64::from(byte & 31);
        place += if gap == LONG_GAP { read_number(bytes) as usize } else { gap };
        visit(
            PlaceId::new(place),
            if tokens == MANY_TOKENS { read_number(bytes) as u64 } else { tokens },
        );
        place += 1;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_marking_survives_long_gaps_and_large_counts() {
        let places: String = (0..40).map(|index| format!("pl p{index} (0)\n")).collect();
        let net: crate::Net =
            format!("pl a (31)\n{places}pl b (1000000)\ntr t a -> b").parse().unwrap();
        let mut bytes = Vec::new();
        write_marking(&mut bytes, &net.initial_marking());
        write_number(&mut bytes, u128::MAX);
        let mut rest = &bytes[..];
        let mut read = net.initial_marking();
        read[net.place("p7").unwrap()] = 5;
        read_marking(&mut rest, &mut read);
        assert_eq!(read, net.initial_marking());
        assert_eq!(read_number(&mut rest), u128::MAX);
    }
}
