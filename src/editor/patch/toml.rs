//! Applying the difference between two JSON values to a TOML text that says the first.

use serde_json::{Map, Value};
use toml_edit::{Array, DocumentMut, InlineTable, Item, Key, Table, TableLike};

use super::renamings;

/// The tables whose members each get a heading of their own. The members of the others get one line.
const SECTIONED: [&str; 3] = ["transitions", "flows", "chains"];

/// Where in the file a table is, which decides how its new members are written.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Level {
    Top,
    Sectioned,
    Inline,
}

fn inline(value: &Value) -> toml_edit::Value {
    match value {
        Value::Null => "".into(),
        Value::Bool(truth) => (*truth).into(),
        Value::Number(number) => {
            number.as_i64().map_or_else(|| number.as_f64().unwrap_or_default().into(), Into::into)
        }
        Value::String(text) => text.into(),
        Value::Array(items) => {
            let mut array: Array = items.iter().map(inline).collect();
            if items.len() > 1 && items.iter().all(Value::is_object) {
                array.iter_mut().for_each(|item| item.decor_mut().set_prefix("\n  "));
                array.set_trailing_comma(true);
                array.set_trailing("\n");
            }
            array.into()
        }
        Value::Object(members) => {
            members.iter().map(|(key, value)| (key, inline(value))).collect::<InlineTable>().into()
        }
    }
}

fn inner(level: Level, key: &str) -> Level {
    if level == Level::Top && SECTIONED.contains(&key) { Level::Sectioned } else { Level::Inline }
}

fn fresh(key: &str, value: &Value, level: Level) -> Item {
    let Some(members) = value.as_object().filter(|_| level != Level::Inline) else {
        return Item::Value(inline(value));
    };
    let mut table = Table::new();
    table.set_implicit(inner(level, key) == Level::Sectioned);
    patch_table(&mut table, &Map::new(), members, inner(level, key));
    Item::Table(table)
}

/// Gives keys other names. They are all put in again, since that is the only way to keep their order.
fn rename(table: &mut dyn TableLike, renamed: &foldhash::HashMap<&str, &str>) {
    let keys: Vec<Key> = table.iter().filter_map(|(name, _)| table.key(name).cloned()).collect();
    for key in keys {
        let Some(item) = table.remove(key.get()) else { continue };
        let name = renamed.iter().find(|pair| *pair.1 == key.get()).map(|pair| *pair.0);
        let key = name
            .map_or(key.clone(), |name| Key::new(name).with_leaf_decor(key.leaf_decor().clone()));
        table.entry_format(&key).or_insert(item);
    }
}

fn patch_table(
    table: &mut dyn TableLike,
    before: &Map<String, Value>,
    after: &Map<String, Value>,
    level: Level,
) {
    let [old, new] = [before, after].map(|own| own.keys().map(String::as_str).collect::<Vec<_>>());
    let mut renamed = renamings(&old, &new);
    // A name stands for a table or for a number of tokens. Other keys that come and go are unrelated.
    renamed.retain(|new, old| {
        level != Level::Top && (before[*old] == after[*new] || after[*new].is_object())
    });
    if !renamed.is_empty() {
        rename(table, &renamed);
    }
    for key in old.iter().filter(|&&key| !after.contains_key(key)) {
        table.remove(key);
    }
    for (key, value) in after {
        let known = before.get(renamed.get(key.as_str()).copied().unwrap_or(key));
        if known == Some(value) {
            continue;
        }
        match table.get_mut(key) {
            Some(item) => patch_item(item, known.unwrap_or(&Value::Null), value, inner(level, key)),
            None => _ = table.insert(key, fresh(key, value, level)),
        }
    }
}

/// How many items two lists share at their start, and how many others at their end.
fn common_ends(before: &[Value], after: &[Value]) -> (usize, usize) {
    let start = before.iter().zip(after).take_while(|pair| pair.0 == pair.1).count();
    let end = before[start..]
        .iter()
        .rev()
        .zip(after[start..].iter().rev())
        .take_while(|pair| pair.0 == pair.1)
        .count();
    (start, end)
}

fn patch_array(array: &mut Array, before: &[Value], after: &[Value]) {
    let (start, end) = common_ends(before, after);
    let (old_end, new_end) = (before.len() - end, after.len() - end);
    for index in start..old_end.min(new_end) {
        if let Some(value) = array.get_mut(index) {
            patch_value(value, &before[index], &after[index]);
        }
    }
    for index in (new_end..old_end).rev() {
        array.remove(index);
    }
    let prefix =
        array.get(0).and_then(|first| first.decor().prefix()?.as_str()).unwrap_or_default();
    let indent = prefix.rfind('\n').map_or(" ", |at| &prefix[at..]).to_owned();
    for (index, item) in after.iter().enumerate().take(new_end).skip(old_end) {
        array.insert_formatted(index, inline(item).decorated(indent.as_str(), ""));
    }
    if indent == " " && before.len() != after.len() {
        array.fmt();
    }
}

fn patch_value(value: &mut toml_edit::Value, before: &Value, after: &Value) {
    match (&mut *value, before, after) {
        _ if before == after => {}
        (toml_edit::Value::InlineTable(table), Value::Object(before), Value::Object(after)) => {
            patch_table(table, before, after, Level::Inline);
            if !before.keys().eq(after.keys()) {
                table.fmt();
            }
        }
        (toml_edit::Value::Array(array), Value::Array(before), Value::Array(after))
            if array.len() == before.len() && before.iter().all(|own| !own.is_string()) =>
        {
            patch_array(array, before, after)
        }
        _ => {
            let decor = value.decor().clone();
            *value = inline(after);
            *value.decor_mut() = decor;
        }
    }
}

fn patch_item(item: &mut Item, before: &Value, after: &Value, level: Level) {
    let nothing = Map::new();
    match (&mut *item, after) {
        (Item::Table(table), Value::Object(after)) => {
            patch_table(table, before.as_object().unwrap_or(&nothing), after, level)
        }
        (Item::ArrayOfTables(tables), Value::Array(after)) if tables.len() == after.len() => {
            for (index, table) in tables.iter_mut().enumerate() {
                let [before, after] =
                    [&before[index], &after[index]].map(|own| own.as_object().unwrap_or(&nothing));
                patch_table(table, before, after, Level::Inline);
            }
        }
        (Item::Value(value), _) => patch_value(value, before, after),
        _ => *item = Item::Value(inline(after)),
    }
}

/// The text with all that differs between `before`, which it says, and `after`. An empty text says `{}`.
pub(in crate::editor) fn patched(text: &str, before: &Value, after: &Value) -> Option<String> {
    let mut document: DocumentMut = text.parse().ok()?;
    patch_table(document.as_table_mut(), before.as_object()?, after.as_object()?, Level::Top);
    Some(document.to_string())
}
