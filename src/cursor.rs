//! The scanner that the text readers share.

use std::borrow::Cow;

use crate::{Error, ErrorKind, Result};

/// The deepest nesting of brackets or elements in any input.
pub(crate) const MAX_NESTING: usize = 200;

/// A position in one line or expression of a text. Every method skips blanks first.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Cursor<'a> {
    text: &'a str,
    at: usize,
    end: usize,
}

/// Whether the character may stand in a name without braces.
pub(crate) fn is_name_char(c: char) -> bool {
    // Beyond ASCII this also admits accents that are typed as combining marks.
    c.is_ascii_alphanumeric()
        || c == '_'
        || c == '\''
        || (!c.is_ascii() && !c.is_whitespace() && !is_punctuation(c))
}

fn is_punctuation(c: char) -> bool {
    !c.is_alphanumeric()
        && matches!(c, '\u{80}'..='\u{FF}' | '\u{2000}'..='\u{2BFF}' | '\u{3000}'..='\u{303F}' | '\u{FE00}'..='\u{FFFF}')
}

/// The name as Tina reads it: in braces, unless it is all ASCII letters, digits, `_` and `'`.
pub(crate) fn quoted(name: &str) -> Cow<'_, str> {
    if !name.is_empty() && name.chars().all(|c| c.is_ascii() && is_name_char(c)) {
        return Cow::Borrowed(name);
    }
    Cow::Owned(braced(name))
}

pub(crate) fn braced(name: &str) -> String {
    format!("{{{}}}", name.replace('\\', r"\\").replace('{', r"\{").replace('}', r"\}"))
}

impl<'a> Cursor<'a> {
    pub(crate) fn new(text: &'a str) -> Self {
        Self { text, at: 0, end: text.len() }
    }

    /// A cursor for each line that holds more than blanks or a comment.
    pub(crate) fn lines(text: &'a str) -> impl Iterator<Item = Self> {
        let mut start = 0;
        text.split('\n').filter_map(move |line| {
            let mut cursor = Self { text, at: start, end: start + line.len() };
            start = cursor.end + 1;
            (!cursor.at_end()).then_some(cursor)
        })
    }

    pub(crate) fn rest(&mut self) -> &'a str {
        let rest = self.text[self.at..self.end].trim_start();
        self.at = self.end - rest.len();
        rest
    }

    pub(crate) fn offset(&mut self) -> usize {
        self.rest();
        self.at
    }

    pub(crate) fn peek(&mut self) -> Option<char> {
        self.rest().chars().next()
    }

    /// Whether nothing is left but a comment.
    pub(crate) fn at_end(&mut self) -> bool {
        matches!(self.peek(), None | Some('#'))
    }

    pub(crate) fn take(&mut self, bytes: usize) -> &'a str {
        let taken = &self.rest()[..bytes];
        self.at += bytes;
        taken
    }

    pub(crate) fn eat(&mut self, token: &str) -> bool {
        let found = self.rest().starts_with(token);
        self.at += if found { token.len() } else { 0 };
        found
    }

    /// Takes `word` unless it is only the start of a longer name.
    pub(crate) fn eat_word(&mut self, word: &str) -> bool {
        self.rest().strip_prefix(word).is_some_and(|after| !after.starts_with(is_name_char))
            && self.eat(word)
    }

    pub(crate) fn take_while(&mut self, accept: impl Fn(char) -> bool) -> &'a str {
        let rest = self.rest();
        self.take(rest.find(|c| !accept(c)).unwrap_or(rest.len()))
    }

    /// Everything up to the next blank.
    pub(crate) fn word(&mut self) -> &'a str {
        self.take_while(|c| !c.is_whitespace())
    }

    /// Places an error at the cursor.
    pub(crate) fn blame(mut self, error: Error) -> Error {
        error.at(self.text, self.offset())
    }

    /// Runs `read`, and places its error where it began.
    pub(crate) fn spanning<T>(&mut self, read: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let start = *self;
        read(self).map_err(|error| start.blame(error))
    }

    pub(crate) fn expected(mut self, what: &str) -> Error {
        let found = match self.clone().word().chars().take(24).collect::<String>() {
            word if word.is_empty() => "the end of the line".to_owned(),
            word => format!("`{}`", word.replace(char::is_control, "\u{FFFD}")),
        };
        Error::syntax(format!("expected {what}, found {found}")).at(self.text, self.offset())
    }

    pub(crate) fn expect(&mut self, token: &str) -> Result<()> {
        if self.eat(token) { Ok(()) } else { Err(self.expected(&format!("`{token}`"))) }
    }

    pub(crate) fn finish(&mut self) -> Result<()> {
        if self.at_end() { Ok(()) } else { Err(self.expected("nothing more")) }
    }

    /// A bare name, or any text in braces with `\` before `{`, `}` and `\`.
    pub(crate) fn name(&mut self, what: &str) -> Result<Cow<'a, str>> {
        if self.peek() == Some('{') {
            return self.enclosed('}').map(Cow::Owned);
        }
        match self.take_while(is_name_char) {
            "" => Err(self.expected(what)),
            name => Ok(Cow::Borrowed(name)),
        }
    }

    /// The text between the one-byte opener at the cursor and `closer`, with escapes resolved.
    pub(crate) fn enclosed(&mut self, closer: char) -> Result<String> {
        let mut content = String::new();
        let mut characters = self.rest().char_indices().skip(1).peekable();
        while let Some((index, character)) = characters.next() {
            if character == closer {
                self.at += index + 1;
                return Ok(content);
            }
            let escaped = characters.next_if(|&(_, next)| {
                character == '\\' && (next == closer || "{\\".contains(next))
            });
            content.push(escaped.map_or(character, |(_, next)| next));
        }
        Err(self.blame(Error::syntax(format!("this is never closed with `{closer}`"))))
    }

    /// A whole number, with an optional suffix K, M, G, T, P or E for a power of 1000.
    pub(crate) fn count(&mut self, what: &str) -> Result<u64> {
        let start = *self;
        let word = self.take_while(|c| c.is_ascii_alphanumeric() || c == '.');
        let power = word.chars().last().and_then(|last| "KMGTPE".find(last));
        let digits = &word[..word.len() - usize::from(power.is_some())];
        if digits.is_empty() || !digits.bytes().all(|byte| byte.is_ascii_digit()) {
            return Err(start.expected(&format!("{what} (a whole number, not negative)")));
        }
        let factor = power.map_or(1, |power| 1000_i64.pow(power as u32 + 1));
        let count = digits.parse::<i64>().ok().and_then(|count| count.checked_mul(factor));
        let overflow = || {
            Error::new(ErrorKind::Overflow, format!("token overflow: {what} is above {}", i64::MAX))
        };
        count.map(i64::unsigned_abs).ok_or_else(|| start.blame(overflow()))
    }
}
