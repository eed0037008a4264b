//! Why a bracket stays wide: the resources and choices that multiply the runs.

use crate::error::brief_list;
use crate::net::{ArcKind, PlaceId};
use crate::question::{Bound, Question};
use crate::time::{End, Side};
use crate::{Net, Result, Time};

/// A bracket is wide if its proved upper end is more than this many times what a run takes.
const WIDE: f64 = 1.1;

fn is_wide(bound: &Bound) -> bool {
    match (bound.proved_end(Side::Latest), bound.attained_end(Side::Latest)) {
        (None, _) | (_, Some(End::Infinite)) => false,
        (Some(proved), attained) => match (proved.value(), attained.and_then(End::value)) {
            (Some(proved), Some(attained)) => proved.to_f64() > WIDE * attained.to_f64(),
            _ => true,
        },
    }
}

/// The places for which transitions that can influence the answer compete, if its bracket is wide.
/// The resources come in the order of the work that each unit has, if every hold runs once.
pub(super) fn why_wide(net: &Net, question: &Question, bound: &Bound) -> Result<Option<String>> {
    if !is_wide(bound) {
        return Ok(None);
    }
    let cone = net.cone(question.transitions(), question.places());
    let is_contested = |place: PlaceId| {
        net.users_of(place, ArcKind::Input).filter(|t| cone.transitions[t.index()]).nth(1).is_some()
    };
    let mut choices: Vec<PlaceId> = net.places().filter(|&place| is_contested(place)).collect();
    let mut resources = Vec::new();
    for resource in net.weighted_resources().into_iter().filter(|own| is_contested(own.place)) {
        let mut work = Time::ZERO;
        for hold in &resource.holds {
            let duration = hold.duration(net)?;
            work = work.plus(
                duration.upper().value().unwrap_or(duration.start()).times(hold.units.into())?,
            )?;
        }
        choices.retain(|&place| place != resource.place);
        resources.push((-work.over(net[resource.place].tokens().into())?, resource.place));
    }
    resources.sort_unstable();
    let names =
        |places: Vec<PlaceId>| brief_list(places.into_iter().map(|place| net[place].name()));
    let mut causes = Vec::new();
    if !resources.is_empty() {
        let order = if resources.len() > 1 { " (the most work first)" } else { "" };
        let places = resources.into_iter().map(|own| own.1).collect();
        causes.push(format!("the order in which jobs get {}{order}", names(places)));
    }
    if !choices.is_empty() {
        causes.push(format!("the choice at {}", names(choices)));
    }
    Ok((!causes.is_empty())
        .then(|| format!("no search could follow every run through {}", causes.join(", and "))))
}

#[cfg(test)]
mod tests {
    use crate::analysis::{BoundsQuery, Method, bounds};
    use crate::{Limits, Net};

    #[test]
    fn a_wide_bracket_names_its_resources_and_an_exact_one_does_not() {
        let text = "tr ask [0,0] a crane -> in_a\ntr end [1,2] in_a -> crane\n\
                    tr rival [0,0] b crane -> in_b\ntr done [3,4] in_b -> crane\npl a (1)\npl b (1)\npl crane (1)";
        let net: Net = text.parse().unwrap();
        let why = |method: Option<Method>| {
            let query =
                BoundsQuery::default().of(net.transition("end")).method(method).explain(true);
            bounds(&net, &query, &Limits::default()).unwrap().why_wide().clone()
        };
        assert!(why(Some(Method::TotalWork)).unwrap().ends_with("jobs get crane"));
        assert_eq!(why(None), None);
    }
}
