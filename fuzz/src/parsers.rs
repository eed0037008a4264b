//! Feeds any bytes to a parser. None may panic or hang, and a net that is read must survive being written.

#![no_main]

use std::sync::LazyLock;
use std::time::Duration;

use petrival::format::{Format, Reader, RequirementsFile, Writer, read_sequence};
use petrival::net::Condition;
use petrival::{Error, Limits, Net};

static PARSER: LazyLock<String> = LazyLock::new(|| std::env::var("PARSER").unwrap_or_default());
static NET: LazyLock<Net> =
    LazyLock::new(|| "tr a p -> q\ntr {b c} q -> {p 2}\npl p (1)".parse().expect("a valid net"));

fn show(error: &Error) {
    assert!(error.location().is_none_or(|at| at.excerpt().ends_with('^')), "{error}");
}

fn read_net(bytes: &[u8]) -> Result<(), Error> {
    let limits = Limits::default().threads(1).timeout(Duration::from_millis(50));
    let net = Reader::new().read(bytes)?.into_net(&limits)?;
    net.slips();
    for format in [Format::Json, Format::Net] {
        let Ok(written) = Writer::new(format).write(&net) else { continue };
        let again: Net = written.text().parse().expect("what is written can be read");
        assert_eq!(again.transitions().len(), net.transitions().len());
    }
    Ok(())
}

/// A system that is read must get an answer, in which the proofs and the runs agree.
fn assess_system(bytes: &[u8]) -> Result<(), Error> {
    let system = Reader::new().template(bytes)?.into_system()?;
    let limits = Limits::default().threads(1).timeout(Duration::from_millis(20));
    let answer = petrival::analysis::assess(&system, &Default::default(), &limits);
    answer
        .map(drop)
        .inspect_err(|error| assert_ne!(error.kind(), petrival::ErrorKind::Inconsistent, "{error}"))
}

fn read_requirements(bytes: &[u8]) -> Result<(), Error> {
    let Some(file) = RequirementsFile::read(bytes)? else { return Ok(()) };
    petrival::analysis::NetRequirement::all_in(&file, &NET).map(drop)
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let outcome = match PARSER.as_str() {
        "table" | "system" => assess_system(bytes),
        "requirements" => read_requirements(bytes),
        "scn" => read_sequence(bytes, &NET).map(drop),
        "condition" => Condition::parse(&String::from_utf8_lossy(bytes), &NET)
            .map(|condition| _ = condition.holds(&NET.initial_marking())),
        _ => read_net(bytes),
    };
    if let Err(error) = outcome {
        show(&error);
    }
});
