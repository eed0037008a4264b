//! The figures of random runs, and the state of the token game.

use serde_json::{Value, json};

use super::{by_name, counted, or_never, partial};
use crate::analysis::{Bound, Bounds, TransitionBounds};
use crate::colour::Value as Token;
use crate::net::{PlaceId, TransitionId};
use crate::render::page::{Page, row};
use crate::render::svg::rounded;
use crate::simulate::{Distribution, Estimate, Outcome, Situation, TransitionFigures};
use crate::{Net, Result};

#[derive(Clone, Copy)]
pub(crate) struct Simulated<'a> {
    pub(crate) net: &'a Net,
    pub(crate) outcome: &'a Outcome,
    pub(crate) of: &'a [TransitionId],
    pub(crate) firing: u64,
    pub(crate) seed: u64,
    /// Exact bounds for every transition in order, where they were cheap.
    pub(crate) bounds: Option<&'a Bounds>,
}

fn estimate(estimate: Option<Estimate>) -> String {
    match estimate.map(|estimate| {
        (
            rounded(estimate.mean(), 5),
            estimate
                .margin()
                .map(|margin| if margin > 1e-12 * estimate.mean() { margin } else { 0.0 }),
        )
    }) {
        Some((mean, Some(margin))) => format!("{mean} ± {}", rounded(margin, 2)),
        Some((mean, None)) => mean,
        None => "-".to_owned(),
    }
}

impl Simulated<'_> {
    pub(crate) fn proved(&self, transition: TransitionId) -> Option<&TransitionBounds> {
        self.bounds.map(|bounds| &bounds.transitions()[transition.index()])
    }

    fn figures(&self, transition: TransitionId) -> &TransitionFigures {
        &self.outcome.transitions()[transition.index()]
    }

    fn add_spread(
        &self,
        page: &mut Page,
        title: &str,
        of: fn(&TransitionFigures) -> &Option<Distribution>,
        bound: fn(&TransitionBounds) -> &Bound,
    ) {
        let cells = |&t: &TransitionId| {
            let found = of(self.figures(t)).as_ref()?;
            let head =
                [self.net[t].name().to_owned(), estimate(Some(found.estimate()))].into_iter();
            let quantiles = [0.0, 0.5, 0.95, 1.0].map(|share| rounded(found.quantile(share), 5));
            let tail = [found.estimate().runs().to_string()]
                .into_iter()
                .chain(self.proved(t).map(|proved| or_never(bound(proved).interval())));
            Some(row(t, head.chain(quantiles).chain(tail).collect::<Vec<_>>()))
        };
        let header = ["transition", title, "least", "median", "95%", "most", "runs", "proved"];
        page.table(
            &header[..7 + usize::from(self.bounds.is_some())],
            self.of.iter().filter_map(cells),
        );
    }

    pub(crate) fn page(&self) -> Page {
        let (Self { net, outcome, .. }, mut page) = (*self, Page::default());
        page.table(
            &["transition", "throughput"],
            self.of.iter().map(|&t| {
                row(t, [net[t].name().to_owned(), estimate(self.figures(t).throughput())])
            }),
        );
        self.add_spread(
            &mut page,
            &format!("date of firing {}", self.firing),
            TransitionFigures::date,
            TransitionBounds::date,
        );
        self.add_spread(&mut page, "cycle time", TransitionFigures::cycle, TransitionBounds::cycle);
        if self.of.len() == net.transitions().len() {
            page.table(
                &["place", "mean tokens"],
                net.places().map(|p| {
                    row(
                        None,
                        [net[p].name().to_owned(), estimate(outcome.mean_tokens()[p.index()])],
                    )
                }),
            );
        }
        let runs = counted(outcome.runs(), "run", "runs");
        let firings = counted(outcome.firings(), "firing", "firings");
        page.text(format!("Estimates from {runs} with seed {}, {firings} in all; ± gives a 95% confidence interval.", self.seed));
        if outcome.dead_runs() > 0 {
            page.text(format!("{} ended with nothing enabled, so the long-run figures cover only that run's lifetime.", counted(outcome.dead_runs(), "run", "runs")));
        }
        outcome.stop().into_iter().for_each(|stop| _ = page.text(partial(net, stop, None)));
        page
    }

    pub(crate) fn json(&self) -> Value {
        let Self { net, outcome, .. } = *self;
        let spread = |found: &Option<Distribution>| {
            found.as_ref().map(|found| {
                let mut value = json!(found.estimate());
                [("min", 0.0), ("median", 0.5), ("p95", 0.95), ("max", 1.0)]
                    .into_iter()
                    .for_each(|(key, share)| value[key] = found.quantile(share).into());
                value
            })
        };
        let transition = |&t: &TransitionId| {
            let proved = self.proved(t).map(|proved| json!({"date": proved.date().interval(), "cycle": proved.cycle().interval()}));
            (
                net[t].name(),
                json!({"throughput": self.figures(t).throughput(), "date": spread(self.figures(t).date()), "cycle": spread(self.figures(t).cycle()), "proved": proved}),
            )
        };
        json!({
            "complete": outcome.stop().is_none(),
            "stopped": outcome.stop(),
            "seed": self.seed,
            "runs": outcome.runs(),
            "dead_runs": outcome.dead_runs(),
            "firings": outcome.firings(),
            "firing": self.firing,
            "transitions": by_name(self.of.iter().map(transition)),
            "mean_tokens": by_name(net.places().map(|p| (net[p].name(), outcome.mean_tokens()[p.index()]))),
        })
    }
}

/// The date, the tokens, and the numbered moves.
pub(crate) fn situation_page(situation: &Situation<'_>) -> Result<Page> {
    let net = situation.net();
    let mut page = Page::default();
    let tokens = |place: PlaceId| {
        let word = move |(value, count): (Token, u64)| {
            let colour = match value {
                Token::Unit => String::new(),
                Token::Tuple(_) => value.to_string(),
                _ => format!("({value})"),
            };
            format!(
                "{}{colour}{}",
                net[place].name(),
                if count > 1 { format!("*{count}") } else { String::new() }
            )
        };
        situation.values(place).into_iter().map(word)
    };
    let marking = net.places().flat_map(tokens).collect::<Vec<_>>();
    let offers = situation.offers()?;
    page.heading(format!(
        "At {} with {}",
        situation.now()?.readable(),
        if marking.is_empty() {
            "no tokens".to_owned()
        } else {
            super::abridged(marking.into_iter())
        }
    ));
    let offer = |(offer, number): (&crate::simulate::Offer, usize)| {
        row(
            None,
            [
                number.to_string(),
                offer.action().name(net),
                format!("in {}", offer.window().readable()),
                if offer.firable() {
                    "firable"
                } else if offer.frozen() {
                    "frozen"
                } else {
                    ""
                }
                .to_owned(),
            ],
        )
    };
    page.table(
        &[],
        offers
            .iter()
            .zip(1..)
            .map(offer)
            .chain(offers.is_empty().then(|| row(None, ["nothing is enabled".to_owned()]))),
    );
    Ok(page)
}
