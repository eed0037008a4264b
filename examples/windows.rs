//! The window of each step of a firing sequence.

use petrival::analysis::windows;
use petrival::net::Sequence;
use petrival::{Limits, Net};

fn main() -> petrival::Result<()> {
    let net: Net = include_str!("trap-backward.net").parse()?;
    let answer = windows(&net, &Sequence::named(&net, ["a", "b", "late"])?, &Limits::default())?;
    for step in answer.steps() {
        println!("{} fires in {}", net[step.transition()].name(), step.exact());
    }
    assert_eq!(answer.steps().next().map(|step| step.exact()), Some("[0,1]".parse()?));
    Ok(())
}

#[test]
fn runs() -> petrival::Result<()> {
    main()
}
