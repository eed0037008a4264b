//! Changing just those lines of a text that an edit concerns.
//!
//! The net before the edit and the net after it are both written in the standard way, and what differs between
//! the two is applied to the user's own text. The result is read again, so a text that is too unusual for this
//! is written anew and never misread.

mod tina;
pub(super) mod toml;

use serde_json::Value;

use crate::format::{Format, Reader, Template, Writer, detect};

/// For each key that is new, the key that it takes the place of: one that is gone, and that followed the same key.
fn renamings<K: Eq + std::hash::Hash + Copy>(before: &[K], after: &[K]) -> foldhash::HashMap<K, K> {
    let [old, new] =
        [before, after].map(|keys| keys.iter().copied().collect::<foldhash::HashSet<K>>());
    let mut gone = foldhash::HashMap::<Option<K>, Vec<K>>::default();
    let mut last = None;
    for &key in before {
        if new.contains(&key) {
            last = Some(key);
        } else {
            gone.entry(last).or_default().insert(0, key);
        }
    }
    let mut renamed = foldhash::HashMap::default();
    last = None;
    for &key in after {
        if old.contains(&key) {
            last = Some(key);
        } else {
            renamed.extend(gone.get_mut(&last).and_then(Vec::pop).map(|old| (key, old)));
        }
    }
    renamed
}

fn as_value(template: &Template) -> Option<Value> {
    serde_json::from_str(Writer::new(Format::Json).write_template(template).ok()?.text()).ok()
}

/// The same net whatever the order of its nodes and arcs.
fn unordered(template: &Template) -> Option<Value> {
    let mut net = as_value(template)?;
    let sort = |list: &mut Value| {
        list.as_array_mut().into_iter().for_each(|list| list.sort_by_key(Value::to_string))
    };
    for (key, value) in net.as_object_mut()? {
        if key == "priorities" || key == "ties" {
            sort(value);
        }
    }
    for fields in net["transitions"]
        .as_object_mut()
        .into_iter()
        .flatten()
        .filter_map(|own| own.1.as_object_mut())
    {
        fields.iter_mut().filter(|own| own.0 != "position").for_each(|own| sort(own.1));
    }
    Some(net)
}

/// The text, changed so that it says what `wanted` does, if it is in this format and that can be done.
pub(super) fn revised(text: &str, wanted: &Template, format: Format) -> Option<String> {
    if detect(text) != format {
        return None;
    }
    let read = |text: &str| Reader::new().template(text.as_bytes()).ok();
    let before = read(text).filter(|own| !own.is_coloured())?;
    let is_right = |text: &String| {
        read(text).and_then(|own| unordered(&own)).is_some_and(|own| Some(own) == unordered(wanted))
    };
    if format == Format::Toml {
        return toml::patched(text, &as_value(&before)?, &as_value(wanted)?).filter(is_right);
    }
    let listed =
        |template| Some(Writer::new(Format::Net).write_template(template).ok()?.text().clone());
    let (old, new) = (format == Format::Net).then(|| listed(&before).zip(listed(wanted)))??;
    // Where places list their arcs, or a transition has several lines, every statement is rewritten in its place.
    [Some(old.as_str()), None].into_iter().map(|old| tina::patched(text, old, &new)).find(is_right)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn revise(text: &str, wanted: &str) -> String {
        revised(text, &Reader::new().template(wanted.as_bytes()).unwrap(), detect(text)).unwrap()
    }

    #[test]
    fn a_net_keeps_its_comments_and_blanks() {
        let text = "# top\ntr a   [1,2]  p -> q  # why\n\n# middle\ntr b q -> p\npl p (1)\n";
        assert_eq!(revise(text, &text.replace("[1,2]", "[1,3]")), text.replace("[1,2]", "[1,3]"));
        assert_eq!(
            revise(text, "tr go [1,2] p -> q\ntr b q -> p\npl p (1)"),
            text.replace("tr a ", "tr go ")
        );
        assert_eq!(
            revise(text, "tr b q -> p\npl p (1)"),
            text.replace("tr a   [1,2]  p -> q  ", "")
        );
        assert_eq!(
            revise("tr a # one\npl p (1) -> a # two\n", "tr a p*2 ->\npl p (1)"),
            "tr a p*2 -> # one\npl p (1) # two\n"
        );
    }

    #[test]
    fn toml_keeps_its_comments_through_a_change_and_a_renaming() {
        let text = "version = 1\n[places]\np = 1 # pallets\n\n# the mill\n[transitions.a]\ninterval = \"[1,2]\" # measured\nin = \"p\"\n";
        for (old, new) in
            [("[1,2]", "[1,3]"), ("transitions.a", "transitions.mill"), ("p = 1", "p = 4")]
        {
            assert_eq!(revise(text, &text.replace(old, new)), text.replace(old, new));
        }
    }
}
