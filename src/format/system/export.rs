//! What a file says about a system, with the keys of our JSON format and with every value as text.

use serde_json::{Map, Value, json};

use super::{Description, Key, Record};
use crate::system::PriorityOrder;
use crate::{Error, Interval, Result, Time};

/// A time or an interval multiplied by a factor. Any other text stays as it is, for its reader to refuse.
pub(super) fn scaled(text: &str, factor: Time) -> Result<String> {
    if factor == Time::ONE {
        return Ok(text.to_owned());
    }
    if let Ok(interval) = text.parse::<Interval>() {
        return Ok(interval.scaled(factor)?.to_string());
    }
    crate::format::number(text)
        .map_or(Ok(text.to_owned()), |time| Ok(time.times(factor)?.to_decimal()))
}

impl Description {
    fn keys(&self, record: &Record) -> Result<Map<String, Value>> {
        let mut keys = Map::new();
        let mut ends = [None, None];
        for (&key, cell) in &record.cells {
            let text = scaled(&cell.text, cell.factor)?;
            match key {
                Key::Min => ends[0] = Some(text),
                Key::Max => ends[1] = Some(text),
                _ => _ = keys.insert(key.name().to_owned(), text.into()),
            }
        }
        let time = match ends {
            [None, None] => return Ok(keys),
            [Some(least), Some(most)] if least == most => most,
            [least, most] => {
                format!("[{},{}]", least.as_deref().unwrap_or("0"), most.unwrap_or_default())
            }
        };
        if keys.insert(Key::Time.name().to_owned(), time.into()).is_some() {
            return Err(self.blame(
                &record.site,
                Error::syntax("this step has a time, and also a least or a greatest time"),
            ));
        }
        Ok(keys)
    }

    /// It has `name`, `unit`, `resources`, `flows` and `chains`.
    pub(in crate::format) fn to_value(&self) -> Result<Value> {
        let mut value = json!({"name": self.name, "unit": self.unit, "resources": {}, "flows": {}, "chains": {}});
        for record in &self.resources {
            value["resources"][&record.name] = self.keys(record)?.into();
        }
        for record in &self.flows {
            let mut keys = self.keys(record)?;
            let mut steps =
                record.steps.iter().map(|step| self.keys(step)).collect::<Result<Vec<_>>>()?;
            // A table can only give priorities to steps, so one that they all share is that of the flow.
            if self.format == crate::format::Format::Csv {
                let shared = keys.get("priority").or(steps[0].get("priority")).cloned();
                if let Some(shared) = shared
                    && steps
                        .iter()
                        .all(|step| step.get("priority").is_none_or(|own| *own == shared))
                {
                    steps.iter_mut().for_each(|step| _ = step.shift_remove("priority"));
                    keys.insert("priority".to_owned(), shared);
                }
            }
            keys.insert("steps".to_owned(), json!(steps));
            value["flows"][&record.name] = keys.into();
        }
        for record in &self.chains {
            let mut keys = self.keys(record)?;
            keys.insert(
                "through".to_owned(),
                record.steps.iter().map(|flow| flow.name.as_str()).collect(),
            );
            value["chains"][&record.name] = keys.into();
        }
        value["is_smallest_first"] = (self.order == PriorityOrder::SmallestFirst).into();
        Ok(value)
    }

    /// Whether some step has a greatest time and no least one, which is then taken to be 0.
    pub(in crate::format) fn lacks_least_times(&self) -> bool {
        let mut steps = self.flows.iter().flat_map(|flow| &flow.steps);
        steps.any(|step| step.text(Key::Max).is_some() && step.text(Key::Min).is_none())
    }
}
