//! What `bounds`, `delay` and `reach` share: their options, and saving their runs.

use std::path::Path;

use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};

use super::failure::{Failure, Outcome, Status};
use super::job::Job;
use super::message::say;
use super::output;
use crate::analysis::{Bound, Method, Witness};
use crate::explore::growth::Clocks;
use crate::format::write_sequence;
use crate::render::views::bracket::kind_name;
use crate::{Net, Stop, Time};

/// Reads the name of a method, and lists each with its description in `--help`.
fn method_parser() -> impl TypedValueParser<Value = Method> {
    let mut values = Vec::new();
    for method in Method::all().into_iter().filter(|method| method.can_be_forced()) {
        let value = PossibleValue::new(method.name()).help(method.description());
        values.push(if method == Method::MaxPlus { value.alias("maxplus") } else { value });
    }
    PossibleValuesParser::new(values).try_map(|name| {
        let name = if name == "maxplus" { "max-plus" } else { &name };
        Method::all().into_iter().find(|method| method.name() == name).ok_or("unknown method")
    })
}

#[derive(clap::Args)]
pub(super) struct TimingOptions {
    /// Exit with 1, and show a run, unless everything that is asked for is guaranteed by D
    #[arg(long, value_name = "D")]
    pub(super) deadline: Option<Time>,
    /// Stop once each proved end is within this many percent of a run's
    #[arg(long, value_name = "PERCENT", value_parser = percent)]
    pub(super) gap: Option<Time>,
    /// Use this method alone
    #[arg(long, value_parser = method_parser())]
    pub(super) method: Option<Method>,
    /// Print a timed run for each bound
    #[arg(long)]
    pub(super) witness: bool,
}

pub(super) fn percent(text: &str) -> crate::Result<Time> {
    text.trim_end_matches('%').parse()
}

impl TimingOptions {
    /// The status of an answer, and how to go on if it is open.
    pub(super) fn conclude(
        &self,
        job: &Job,
        net: &Net,
        deadline_met: Option<bool>,
        stop: Option<Stop>,
    ) -> Status {
        match stop {
            Some(Stop::Work) if self.method.is_some() => {
                say("help", "without --method, other methods can close the bracket further")
            }
            Some(Stop::Work | Stop::Timeout) => say(
                "help",
                "a longer --timeout SECONDS closes the bracket further; --gap PERCENT or --deadline D asks for less",
            ),
            _ => {}
        }
        job.conclude(net, Clocks::Running, deadline_met == Some(false), stop)
    }
}

/// Saves `main` in a `.scn` file, or the witnesses of all the bounds in a folder.
pub(super) fn save_witnesses<'a>(
    net: &Net,
    path: &Path,
    main: Option<&Witness>,
    bounds: impl Iterator<Item = (String, &'a Bound)>,
) -> Outcome<()> {
    let text = |witness: &Witness| {
        let repeat = witness.repeat().as_ref().map(|steps| {
            format!("# Steps {} to {} can be repeated.\n", steps.start + 1, steps.end)
        });
        repeat.unwrap_or_default() + &write_sequence(&witness.to_sequence(), net)
    };
    if output::extension(path) == "scn" || output::is_standard(path) {
        let Some(witness) = main else {
            say("warning", &format!("there is no such run, so {} was not written", path.display()));
            return Ok(());
        };
        return output::save_text(path, &text(witness));
    }
    std::fs::create_dir_all(path).map_err(|error| {
        Failure::usage(format_args!("cannot make the folder {}: {error}", path.display()))
    })?;
    let mut taken = foldhash::HashSet::default();
    for (name, bound) in bounds {
        // Names come from the file, so nothing of a path may survive in them.
        let mut stem: String = name
            .chars()
            .take(60)
            .map(|c| if c.is_alphanumeric() || c == '_' { c } else { '-' })
            .collect();
        if !taken.insert(stem.to_lowercase()) {
            stem = format!("{stem}.{}", taken.len());
            taken.insert(stem.to_lowercase());
        }
        bound.witnesses().iter().try_for_each(|witness| {
            output::save_text(
                &path.join(format!("{stem}-{}.scn", kind_name(witness.kind()))),
                &text(witness),
            )
        })?;
    }
    Ok(())
}
