//! Bytes to text, however the file was saved.

use std::borrow::Cow;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::{Error, Result};

/// The largest file that is read.
pub(crate) const MAX_BYTES: usize = 512 << 20;

/// The text, with plain line feeds.
pub(crate) fn decode<'a>(bytes: &'a [u8], warnings: &mut Vec<String>) -> Result<Cow<'a, str>> {
    if bytes.len() > MAX_BYTES {
        return Err(Error::syntax(format!("the file is larger than {} MiB", MAX_BYTES >> 20)));
    }
    if bytes.starts_with(&[0xFF, 0xFE, 0, 0]) || bytes.starts_with(&[0, 0, 0xFE, 0xFF]) {
        return Err(Error::syntax("the file is in UTF-32; save it as UTF-8"));
    }
    let (marked, bytes) = match Encoding::for_bom(bytes) {
        Some((encoding, length)) => (Some(encoding), &bytes[length..]),
        None => (unmarked_utf16(bytes), bytes),
    };
    // Text in a code page is almost never valid UTF-8, and editors re-save files without mending
    // their declaration, so valid UTF-8 wins over what the file says.
    let encoding = marked.or_else(|| str::from_utf8(bytes).is_ok().then_some(UTF_8)).or_else(|| declared(bytes)).unwrap_or_else(|| {
        warnings.push("the file is not UTF-8, so it was read as Latin-1 (Windows-1252); check the accented names".to_owned());
        WINDOWS_1252
    });
    let (text, malformed) = encoding.decode_without_bom_handling(bytes);
    if let Some(offset) = text.find('\u{FFFD}')
        && malformed
    {
        return Err(Error::syntax(format!(
            "the file is not valid {}; it may be cut short or damaged",
            encoding.name()
        ))
        .at(&text, offset));
    }
    if let Some(offset) = text.find('\0') {
        return Err(Error::syntax("the file is not text: it holds a zero byte").at(&text, offset));
    }
    Ok(if text.contains('\r') {
        Cow::Owned(text.replace("\r\n", "\n").replace('\r', "\n"))
    } else {
        text
    })
}

/// Every format starts with an ASCII character, which in UTF-16 has a zero byte.
fn unmarked_utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    match bytes {
        [1..=255, 0, ..] => Some(UTF_16LE),
        [0, 1..=255, ..] => Some(UTF_16BE),
        _ => None,
    }
}

/// The code page that an XML declaration names.
fn declared(bytes: &[u8]) -> Option<&'static Encoding> {
    let head = String::from_utf8_lossy(&bytes[..bytes.len().min(200)]);
    let declaration = head.trim_start().strip_prefix("<?xml")?.split("?>").next()?;
    let label = declaration.split_once("encoding")?.1.split(['"', '\'']).nth(1)?;
    Encoding::for_label_no_replacement(label.as_bytes())
        .filter(|encoding| encoding.output_encoding() != UTF_8)
}
