//! A long-only portfolio's mean return against its downside risk, with weights on the simplex.

mod dates;
mod history;
mod market;
mod settings;

use gaitfront_lanes::Backend;
use gaitfront_optim::{Batch, Problem, Set};
use gaitfront_policies::WeightsError;
use history::History;
use market::Market;
pub use market::MarketSettings;
pub use settings::Settings;

use crate::dense::{Samples, sigmoid, softplus, sum};
use crate::environment::{Environment, Evaluation, Metric, Split};
use crate::error::{BuildError, require_within};
use crate::estimate::Estimate;
use crate::source::Source;
use crate::stored;
use crate::table::TableFormat;

/// The environment for a file of returns, or for the factor model `market` if there is none.
pub fn environment(
    settings: &Settings,
    market: &MarketSettings,
    data: Option<&Source>,
    format: &TableFormat,
    seed: u64,
    backend: Backend,
) -> Result<Box<dyn Environment>, BuildError> {
    require_within("portfolio.tau", settings.tau, [1e-9, 1e3])?;
    require_within("portfolio.test_fraction", settings.test_fraction, [0.001, 0.9])?;
    let (history, market) = match data {
        Some(source) => (History::read(source, format, settings)?, None),
        None => Market::new(market, seed).map(|market| (market.history(), Some(market)))?,
    };
    let mean = history.train.columns().map(|returns| sum(returns) / returns.len() as f64).collect();
    Ok(Box::new(Portfolio { history, market, mean, tau: settings.tau, backend }))
}

struct Portfolio {
    history: History,
    /// Where more held-out periods can be drawn from.
    market: Option<Market>,
    /// Each asset's mean return in training.
    mean: Vec<f64>,
    tau: f64,
    backend: Backend,
}

impl Portfolio {
    /// The portfolio's return in each period, and the square of its smoothed loss.
    fn returns_and_risks(&self, samples: &Samples, z: &[f64]) -> [Vec<f64>; 2] {
        self.backend.compiled(
            #[inline(always)]
            || {
                let (returns, sharpness) = (samples.times(z), -1.0 / self.tau);
                let mut risks = returns.clone();
                for risk in &mut risks {
                    *risk = (self.tau * softplus(sharpness * *risk)).powi(2);
                }
                [returns, risks]
            },
        )
    }
}

impl Problem for Portfolio {
    fn objectives(&self) -> usize {
        2
    }

    fn gradients(&mut self, z: &[f64], batch: &Batch, gradients: &mut [Vec<f64>]) {
        match batch.of(0) {
            None => gradients[0].iter_mut().zip(&self.mean).for_each(|(derivative, mean)| *derivative = -mean),
            Some(rows) => {
                self.history.train.select(Some(rows)).weighted_mean(&vec![-1.0; rows.len()], &mut gradients[0])
            }
        }
        let samples = self.history.train.select(batch.of(1));
        self.backend.compiled(
            #[inline(always)]
            || {
                let (mut derivatives, sharpness, factor) = (samples.times(z), -1.0 / self.tau, -2.0 * self.tau);
                for derivative in &mut derivatives {
                    let loss = sharpness * *derivative;
                    *derivative = factor * softplus(loss) * sigmoid(loss);
                }
                samples.weighted_mean(&derivatives, &mut gradients[1]);
            },
        );
    }

    fn values(&mut self, z: &[f64], batch: &Batch) -> Option<Vec<f64>> {
        let mean = |objective: usize| {
            let each = &self.returns_and_risks(&self.history.train.select(batch.of(objective)), z)[objective];
            sum(each) / each.len() as f64
        };
        Some(vec![-mean(0), mean(1)])
    }

    fn samples(&self, _: usize) -> Option<usize> {
        Some(self.history.train.len())
    }
}

impl Environment for Portfolio {
    fn objective_names(&self) -> Vec<String> {
        vec!["minus_return".into(), "downside_risk".into()]
    }

    fn set(&self) -> Set {
        Set::Simplex
    }

    fn start(&self) -> Vec<f64> {
        vec![1.0 / self.mean.len() as f64; self.mean.len()]
    }

    fn evaluate(&self, z: &[f64], split: Split, limit: Option<usize>) -> Option<Evaluation> {
        let [mut returns, mut risks] = match (split, self.market.as_ref().zip(limit)) {
            (Split::Train, _) => self.returns_and_risks(&self.history.train, z),
            (Split::Validation, _) => return None,
            (Split::Test, Some((market, count))) => self.returns_and_risks(&market.draw(split, count), z),
            (Split::Test, None) => self.returns_and_risks(&self.history.test, z),
        };
        [&mut returns, &mut risks].into_iter().for_each(|each| each.truncate(limit.unwrap_or(usize::MAX)));
        let (count, risk) = (risks.len(), Estimate::of(risks));
        let objectives = vec![Estimate::of(returns.iter().map(|value| -value)), risk];
        let metrics = vec![
            Metric::headline("return", "per period", Estimate::of(returns)),
            Metric::headline("downside_risk", "", risk),
        ];
        Some(Evaluation::new(count, objectives, metrics))
    }

    fn save(&self, z: &[f64]) -> Vec<u8> {
        stored::save("weights", z)
    }

    fn restore(&mut self, bytes: &[u8]) -> Result<Vec<f64>, WeightsError> {
        stored::restore("weights", self.mean.len(), &Set::Simplex, bytes)
    }

    fn weights(&self, z: &[f64]) -> Vec<(String, f64)> {
        self.history.assets.iter().cloned().zip(z.iter().copied()).collect()
    }

    fn notes(&self) -> Vec<String> {
        self.history.notes.clone()
    }
}
