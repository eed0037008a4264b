//! How many pallets does a cell need? Builds one net for each answer, and compares cycle times.

use petrival::analysis::{BoundsQuery, bounds};
use petrival::{Limits, Net};

fn main() -> petrival::Result<()> {
    let one_pallet: Net = include_str!("cell.net").replace("pallets (2)", "pallets (1)").parse()?;
    let mut cycle_times = Vec::new();
    for extra in 0..3 {
        let mut builder = one_pallet.to_builder();
        builder.tokens(one_pallet.place("pallets")?, extra);
        let answer = bounds(&builder.build()?, &BoundsQuery::default(), &Limits::default())?;
        if let Some(cycle_time) = answer.transitions()[0].cycle().interval() {
            println!("{} pallets: a part every {cycle_time} seconds", extra + 1);
            cycle_times.push(cycle_time.to_string());
        }
    }
    assert_eq!(cycle_times, ["[42,62]", "[27,39]", "[27,39]"]);
    Ok(())
}

#[test]
fn runs() -> petrival::Result<()> {
    main()
}
