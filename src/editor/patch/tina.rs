//! Applying the difference between two listings of a net to a `.net` text, statement by statement.

use super::renamings;

/// A keyword, with the name that follows it if the statement is about one node or constant.
type Subject<'a> = (&'a str, &'a str);

/// The spans of the words of a line, and where its comment starts. A name in braces is one word.
fn words(line: &str) -> (Vec<std::ops::Range<usize>>, usize) {
    let mut spans: Vec<std::ops::Range<usize>> = Vec::new();
    let mut is_braced = false;
    let mut is_escaped = false;
    for (offset, sign) in line.char_indices() {
        if !is_braced && sign == '#' {
            return (spans, offset);
        }
        if is_braced || !sign.is_whitespace() {
            match spans.last_mut().filter(|last| last.end == offset) {
                Some(last) => last.end += sign.len_utf8(),
                None => spans.push(offset..offset + sign.len_utf8()),
            }
        }
        is_braced = if is_braced { is_escaped || sign != '}' } else { sign == '{' };
        is_escaped = is_braced && !is_escaped && sign == '\\';
    }
    (spans, line.len())
}

fn texts(line: &str) -> Vec<&str> {
    words(line).0.into_iter().map(|span| &line[span]).collect()
}

fn subject(line: &str) -> Option<Subject<'_>> {
    match texts(line)[..] {
        [keyword @ ("tr" | "pl" | "const"), name, ..] => {
            let bare = name.strip_prefix('{').and_then(|rest| rest.strip_suffix('}'));
            Some((
                keyword,
                bare.unwrap_or_else(|| {
                    name.split(['[', ']', '(', ':', '=']).next().unwrap_or(name)
                }),
            ))
        }
        [keyword, ..] => Some((keyword, "")),
        [] => None,
    }
}

/// The subjects of a text in order, and the numbers of the lines of each.
fn by_subject<'a>(
    lines: &[&'a str],
) -> (Vec<Subject<'a>>, foldhash::HashMap<Subject<'a>, Vec<usize>>) {
    let mut order = Vec::new();
    let mut numbers = foldhash::HashMap::<_, Vec<usize>>::default();
    for (number, line) in lines.iter().enumerate() {
        let Some(subject) = subject(line) else { continue };
        if !numbers.contains_key(&subject) {
            order.push(subject);
        }
        numbers.entry(subject).or_default().push(number);
    }
    (order, numbers)
}

/// The line with another statement. Its comment stays, and so do its blanks if it has as many words.
fn restated(line: &str, statement: &str) -> String {
    let spans = words(line).0;
    let new = texts(statement);
    let mut line = line.to_owned();
    if spans.len() == new.len() {
        spans.into_iter().zip(new).rev().for_each(|(span, word)| line.replace_range(span, word));
    } else if let Some((first, last)) = spans.first().zip(spans.last()) {
        line.replace_range(first.start..last.end, statement);
    }
    line
}

/// Without a listing `before`, every statement counts as changed.
pub(super) fn patched(text: &str, before: Option<&str>, after: &str) -> String {
    let [lines, old, new] =
        [text, before.unwrap_or_default(), after].map(|own| own.lines().collect::<Vec<_>>());
    let (own_order, mut own) = by_subject(&lines);
    let (old_order, old_numbers) = by_subject(&old);
    let (new_order, new_numbers) = by_subject(&new);
    let renamed = renamings(&old_order, &new_order);
    // What each line becomes, and at the front what goes before the first.
    let mut slots: Vec<Vec<String>> =
        [Vec::new()].into_iter().chain(lines.iter().map(|&line| vec![line.to_owned()])).collect();
    let remove = |slots: &mut Vec<Vec<String>>, number: usize| {
        let comment = &lines[number][words(lines[number]).1..];
        slots[number + 1].splice(..1, (!comment.is_empty()).then(|| comment.to_owned()));
    };
    let mut last = lines.iter().position(|line| subject(line).is_some()).unwrap_or(lines.len());
    for subject in new_order {
        let former = renamed
            .get(&subject)
            .filter(|former| former.0 == subject.0 && !own.contains_key(&subject));
        let mut numbers = own.remove(former.unwrap_or(&subject)).unwrap_or_default();
        let mut statements: Vec<&str> =
            new_numbers[&subject].iter().map(|&number| new[number]).collect();
        last = numbers.last().map_or(last, |number| number + 1);
        if old_numbers.get(&subject).is_some_and(|known| {
            known.iter().map(|&number| old[number]).eq(statements.iter().copied())
        }) {
            continue;
        }
        numbers.retain(|&number| {
            let same = statements.iter().position(|own| texts(own) == texts(lines[number]));
            same.map(|index| statements.remove(index)).is_none()
        });
        for (index, &number) in numbers.iter().enumerate() {
            match statements.get(index) {
                Some(statement) => slots[number + 1][0] = restated(lines[number], statement),
                None => remove(&mut slots, number),
            }
        }
        slots[last].extend(statements.into_iter().skip(numbers.len()).map(str::to_owned));
    }
    // A statement that no listing has, such as that of an empty place, stays unless its node is gone.
    let named: foldhash::HashSet<&str> = new
        .iter()
        .flat_map(|line| texts(line))
        .map(|word| word.split(['*', '?', '!']).next().unwrap_or(word).trim_matches(['{', '}']))
        .collect();
    for subject in own_order {
        if before.is_none()
            || old_numbers.contains_key(&subject)
            || (subject.0 == "pl" && !named.contains(subject.1))
        {
            own.remove(&subject)
                .into_iter()
                .flatten()
                .for_each(|number| remove(&mut slots, number));
        }
    }
    slots.into_iter().flatten().map(|line| line + "\n").collect()
}
