//! Summaries of independent samples.

use getset::CopyGetters;

/// A mean with its 95% confidence interval.
#[derive(Clone, Copy, Debug, PartialEq, CopyGetters, serde::Serialize)]
#[getset(get_copy = "pub")]
pub struct Estimate {
    /// The mean over the runs.
    mean: f64,
    /// Half the width of the interval, or `None` with a single run.
    margin: Option<f64>,
    /// The number of runs that gave a value.
    runs: usize,
}

/// The 97.5th percentile of Student's t.
fn student(freedom: usize) -> f64 {
    const SMALL: [f64; 7] = [12.706, 4.303, 3.182, 2.776, 2.571, 2.447, 2.365];
    // Fisher's expansion around the normal percentile is good to three decimals from there on.
    let z = 1.959_964;
    let n = freedom as f64;
    SMALL
        .get(freedom - 1)
        .copied()
        .unwrap_or(z + 2.372_271 / n + 2.822_499 / (n * n) + 2.555_85 / (n * n * n))
}

impl Estimate {
    pub(super) fn of(samples: &[f64]) -> Option<Self> {
        let runs = Some(samples.len()).filter(|&runs| runs > 0)?;
        let mean = samples.iter().sum::<f64>() / runs as f64;
        let variance = || {
            samples.iter().map(|sample| (sample - mean) * (sample - mean)).sum::<f64>()
                / (runs - 1) as f64
        };
        Some(Self {
            mean,
            margin: (runs > 1).then(|| student(runs - 1) * (variance() / runs as f64).sqrt()),
            runs,
        })
    }
}

/// One value from each run that has it.
#[derive(Clone, Debug, PartialEq, CopyGetters)]
pub struct Distribution {
    /// The mean.
    #[getset(get_copy = "pub")]
    estimate: Estimate,
    sorted: Vec<f64>,
}

impl Distribution {
    pub(super) fn of(mut samples: Vec<f64>) -> Option<Self> {
        let estimate = Estimate::of(&samples)?;
        samples.sort_by(f64::total_cmp);
        Some(Self { estimate, sorted: samples })
    }

    /// The values, from the least up.
    pub fn samples(&self) -> &[f64] {
        &self.sorted
    }

    /// The value that this share of the runs does not exceed: 0 gives the least and 1 the greatest.
    pub fn quantile(&self, share: f64) -> f64 {
        self.sorted
            [((share * self.sorted.len() as f64).ceil() as usize).clamp(1, self.sorted.len()) - 1]
    }
}
