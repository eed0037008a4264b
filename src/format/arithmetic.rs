//! Exact arithmetic on numbers and named constants, such as `2*(T + 0.5)`, and intervals of it.

use std::borrow::Cow;

use crate::cursor::{Cursor, MAX_NESTING, braced};
use crate::time::{End, spells_infinity};
use crate::{Error, Interval, Result, Time};

/// The value of a name, or `None` if it has none yet.
pub(super) type Scope<'a> = &'a mut dyn FnMut(&str) -> Result<Option<Time>>;

/// The words for an infinite bound, which no constant can be named.
const INFINITE: [&str; 4] = ["w", "inf", "infinity", "∞"];

/// `None` if some name has no value.
pub(super) fn evaluate(text: &str, scope: Scope<'_>) -> Result<Option<Time>> {
    let mut cursor = Cursor::new(text);
    let value = sum(&mut cursor, scope, 0).and_then(|value| match cursor.rest() {
        "" => Ok(value),
        rest if rest.starts_with(',') && rest[1..].starts_with(|c: char| c.is_ascii_digit()) => {
            Err(Error::decimal_comma(text))
        }
        _ => Err(cursor.expected("an operator")),
    });
    // The position is within the text, and would be taken for one in its file.
    value.map_err(|error| error.located(None))
}

/// The value of an expression that has no names.
pub(crate) fn number(text: &str) -> Result<Time> {
    evaluate(text, &mut |_| Ok(None))?
        .ok_or_else(|| Error::syntax(format!("`{}` is not a number", text.trim())))
}

/// The names in an expression, in order.
pub(crate) fn names(text: &str) -> Result<Vec<String>> {
    let mut names = Vec::new();
    evaluate(text, &mut |name| {
        names.push(name.to_owned());
        Ok(None)
    })?;
    Ok(names)
}

fn combined(
    a: Option<Time>,
    b: Option<Time>,
    operator: fn(Time, Time) -> Result<Time>,
) -> Result<Option<Time>> {
    a.zip(b).map(|(a, b)| operator(a, b)).transpose()
}

fn sum(cursor: &mut Cursor<'_>, scope: Scope<'_>, depth: usize) -> Result<Option<Time>> {
    let mut value = product(cursor, scope, depth)?;
    while let Some(sign) = ["+", "-"].into_iter().find(|sign| cursor.eat(sign)) {
        let operator = if sign == "+" { Time::plus } else { Time::minus };
        value = combined(value, product(cursor, scope, depth)?, operator)?;
    }
    Ok(value)
}

fn product(cursor: &mut Cursor<'_>, scope: Scope<'_>, depth: usize) -> Result<Option<Time>> {
    let mut value = term(cursor, scope, depth)?;
    while let Some(sign) = ["*", "/"].into_iter().find(|sign| cursor.eat(sign)) {
        let operator = if sign == "*" { Time::times } else { Time::over };
        value = combined(value, term(cursor, scope, depth)?, operator)?;
    }
    Ok(value)
}

fn term(cursor: &mut Cursor<'_>, scope: Scope<'_>, depth: usize) -> Result<Option<Time>> {
    if depth > MAX_NESTING {
        return Err(Error::syntax(format!("it is nested more than {MAX_NESTING} deep")));
    }
    if cursor.eat("(") {
        let value = sum(cursor, scope, depth + 1)?;
        return cursor.expect(")").map(|()| value);
    }
    if cursor.eat("-") {
        return Ok(term(cursor, scope, depth + 1)?.map(|value| -value));
    }
    if cursor.peek().is_some_and(|c| c.is_ascii_digit() || c == '.') {
        return decimal(cursor).map(Some);
    }
    match &*cursor.name("a number, a constant or `(`")? {
        name if INFINITE.contains(&name) => {
            Err(Error::syntax(format!("`{name}` is infinity, and can only be a whole upper bound")))
        }
        name => scope(name),
    }
}

/// A decimal, perhaps with an exponent.
fn decimal(cursor: &mut Cursor<'_>) -> Result<Time> {
    let rest = cursor.rest();
    let (digits, after) =
        rest.split_at(rest.find(|c: char| !c.is_ascii_digit() && c != '.').unwrap_or(rest.len()));
    let exponent = after.strip_prefix(['e', 'E']).unwrap_or_default();
    let length = exponent
        .char_indices()
        .take_while(|&(at, c)| c.is_ascii_digit() || (at == 0 && "+-".contains(c)))
        .count();
    let Ok(power) = exponent[..length].parse::<i32>() else {
        return cursor.take(digits.len()).parse();
    };
    cursor.take(digits.len() + 1 + length);
    let factor =
        Time::new(10_i128.checked_pow(power.unsigned_abs()).ok_or_else(Error::time_overflow)?, 1)?;
    let mantissa: Time = digits.parse()?;
    if power < 0 { mantissa.over(factor) } else { mantissa.times(factor) }
}

/// Rewrites an interval that ends in another spelling of infinity, such as `oo`, to end in `w`. If a
/// constant has that name, it is put in braces instead, so that it is read as the constant.
pub(super) fn with_plain_infinity(text: &str, is_constant: impl Fn(&str) -> bool) -> Cow<'_, str> {
    let Some((head, tail)) = text.rsplit_once(',') else { return Cow::Borrowed(text) };
    let upper = tail.trim_end().trim_end_matches(['[', ']', ')']);
    let word = upper.trim();
    if INFINITE.contains(&word) || !spells_infinity(word) {
        return Cow::Borrowed(text);
    }
    let plain = if is_constant(word) { braced(word) } else { "w".to_owned() };
    Cow::Owned(format!("{head},{plain}{}", &tail[upper.len()..]))
}

/// The expression and the openness of each end of an interval. An infinite end has no expression.
fn ends(text: &str) -> Result<[(Option<&str>, bool); 2]> {
    let inner =
        text.strip_prefix(['[', ']', '(']).and_then(|rest| rest.strip_suffix(['[', ']', ')']));
    let (lower, upper) = inner.and_then(|inner| inner.split_once(',')).ok_or_else(|| {
        Error::syntax(format!("`{text}` is not an interval; write [1,4], ]0,2*T] or [3,w["))
    })?;
    let upper = Some(upper).filter(|upper| !INFINITE.contains(&upper.trim()));
    Ok([(Some(lower), !text.starts_with('[')), (upper, !text.ends_with(']'))])
}

/// `None` if some name has no value.
pub(super) fn interval(text: &str, scope: Scope<'_>) -> Result<Option<Interval>> {
    let [lower, upper] = ends(text.trim())?.map(|(text, is_open)| match text {
        Some(text) => Ok(evaluate(text, scope)?.map(|value| End::new(value, is_open))),
        None => Ok::<_, Error>(Some(End::Infinite)),
    });
    let Some((lower, upper)) = lower?.zip(upper?) else { return Ok(None) };
    let show = |end: End| end.value().map_or("w".to_owned(), Time::readable);
    let empty = || {
        Error::invalid_net(format!("the interval from {} to {} is empty", show(lower), show(upper)))
    };
    Interval::non_empty(lower, upper).map(Some).ok_or_else(empty)
}

/// Whether the text is an interval with a constant in it. If not, it is for the plain reader to judge.
pub(super) fn is_symbolic_interval(text: &str) -> bool {
    let mut has_name = false;
    let parsed = interval(text, &mut |_| {
        has_name = true;
        Ok(None)
    });
    has_name && parsed.is_ok()
}
