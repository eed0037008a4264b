//! Names and lists of names in arguments.

pub(super) use crate::net::names::{place, place_sets, split_names, transition, transitions};

/// Splits `NAME=VALUE` at its last `=`, since a name may hold one.
pub(super) fn assignment<T: std::str::FromStr<Err: std::fmt::Display>>(
    text: &str,
) -> Result<(String, T), String> {
    let (name, value) = text.rsplit_once('=').ok_or("expected a name, `=` and a value")?;
    Ok((name.trim().to_owned(), value.trim().parse().map_err(|error: T::Err| error.to_string())?))
}
