//! Tina's `.scn` format for firing sequences: `name`, `name$date` or `name@delay`.

use std::fmt::Write;

use super::decode::decode;
use crate::cursor::{Cursor, quoted};
use crate::net::{Sequence, Timing};
use crate::{Error, Net, Result, Time};

/// Reads a sequence of the transitions of `net`. Steps with and without times may be mixed.
pub fn read_sequence(bytes: &[u8], net: &Net) -> Result<Sequence> {
    // A wrong guess at the code page gives an unknown name, so it needs no warning.
    let text = decode(bytes, &mut Vec::new())?;
    let mut sequence = Sequence::default();
    for mut line in Cursor::lines(&text) {
        while !line.at_end() {
            let transition = line.spanning(|line| match line.peek() {
                Some('{') => net.transition(&line.enclosed('}')?),
                _ => {
                    net.transition(line.take_while(|c| !c.is_whitespace() && c != '$' && c != '@'))
                }
            })?;
            let timing = match () {
                () if line.eat("$") => Some(Timing::Date(time(&mut line)?)),
                () if line.eat("@") => Some(Timing::Delay(time(&mut line)?)),
                () => None,
            };
            sequence.push(transition, timing);
        }
    }
    Ok(sequence)
}

fn time(line: &mut Cursor<'_>) -> Result<Time> {
    line.spanning(|line| {
        line.word().parse().and_then(|time| {
            if time < Time::ZERO {
                Err(Error::syntax("a time cannot be negative"))
            } else {
                Ok(time)
            }
        })
    })
}

/// Writes a sequence, one step on each line. A time with no exact decimal form is written as a
/// fraction, which Tina does not read.
pub fn write_sequence(sequence: &Sequence, net: &Net) -> String {
    let mut text = String::new();
    sequence
        .steps()
        .for_each(|(transition, timing)| write_step(&mut text, net[transition].name(), timing));
    text
}

pub(crate) fn write_step(text: &mut String, name: &str, timing: Option<Timing>) {
    _ = match timing {
        Some(Timing::Date(date)) => writeln!(text, "{}${}", quoted(name), date.to_decimal()),
        Some(Timing::Delay(delay)) => writeln!(text, "{}@{}", quoted(name), delay.to_decimal()),
        None => writeln!(text, "{}", quoted(name)),
    };
}
