//! Logistic regression with one objective for each group of rows: that group's regularised loss.

mod dataset;
mod deal;
mod from_table;
mod libsvm;
mod settings;
mod wisconsin;

use dataset::Dataset;
use deal::Deal;
use gaitfront_lanes::Backend;
use gaitfront_optim::{Batch, Problem};
use gaitfront_policies::{Tensors, WeightsError};
pub use settings::Settings;

use crate::dense::{Samples, dot, sigmoid, softplus, sum};
use crate::environment::{Environment, Evaluation, Metric, Split};
use crate::error::{BuildError, require_within};
use crate::estimate::Estimate;
use crate::source::Source;
use crate::table::TableFormat;

/// The environment for a LIBSVM or delimited file, or for the Wisconsin breast cancer data if there is none.
pub fn environment(
    settings: &Settings,
    data: Option<&Source>,
    format: &TableFormat,
    seed: u64,
    backend: Backend,
) -> Result<Box<dyn Environment>, BuildError> {
    require_within("logistic.mu", settings.mu, [0.0, 1e6])?;
    require_within("logistic.test_fraction", settings.test_fraction, [0.001, 0.5])?;
    let built_in = data.is_none().then(wisconsin::source);
    let source = data.or(built_in.as_ref()).expect("one of the two is there");
    let dataset = match libsvm::is_libsvm(source) {
        true => libsvm::read(source, settings)?,
        false => from_table::read(source, format, settings)?,
    };
    let deal = Deal::new(&dataset, source, settings, seed)?;
    let mut logistic = Logistic::new(dataset, deal, settings, backend);
    logistic.notes.extend(built_in.map(|_| wisconsin::CREDIT.to_owned()));
    Ok(Box::new(logistic))
}

struct Logistic {
    features: Vec<String>,
    /// A predictor is (feature − mean) × scale.
    mean: Vec<f64>,
    scale: Vec<f64>,
    groups: Vec<Group>,
    mu: f64,
    backend: Backend,
    notes: Vec<String>,
}

struct Group {
    name: String,
    /// Each row is its predictors and a 1, all times its label of ±1. Its product with z is then its margin.
    train: Samples,
    test: Samples,
}

impl Logistic {
    fn new(dataset: Dataset, deal: Deal, settings: &Settings, backend: Backend) -> Self {
        let training: Vec<usize> = deal.groups.iter().flat_map(|group| group.train.iter().copied()).collect();
        let moments = |column: &Vec<f64>| {
            let mut values: Vec<f64> = training.iter().map(|row| column[*row]).collect();
            let (mean, constant) = (sum(&values) / values.len() as f64, values.iter().all(|value| *value == values[0]));
            values.iter_mut().for_each(|value| *value -= mean);
            let deviation = (dot(&values, &values) / values.len() as f64).sqrt();
            (mean, if constant || deviation < 1e-100 { 0.0 } else { 1.0 / deviation })
        };
        let (mean, scale): (Vec<f64>, Vec<f64>) = dataset
            .columns
            .iter()
            .map(|column| if settings.standardise { moments(column) } else { (0.0, 1.0) })
            .unzip();
        let samples = |rows: &[usize]| {
            Samples::from_fn(rows.len(), mean.len() + 1, |row, column| {
                let predictor =
                    dataset.columns.get(column).map(|values| (values[rows[row]] - mean[column]) * scale[column]);
                predictor.unwrap_or(1.0) * if dataset.positive[rows[row]] { 1.0 } else { -1.0 }
            })
        };
        let group = |group: &deal::Group| Group {
            name: group.name.clone(),
            train: samples(&group.train),
            test: samples(&group.test),
        };
        let groups = deal.groups.iter().map(group).collect();
        let notes = [dataset.notes, deal.describe(&dataset.positive)].concat();
        Self { features: dataset.features, mean, scale, groups, mu: settings.mu, backend, notes }
    }

    /// Each row's margin, and its loss with the regulariser added.
    fn margins_and_losses(&self, samples: &Samples, z: &[f64]) -> [Vec<f64>; 2] {
        let coefficients = &z[..z.len() - 1];
        let penalty = 0.5 * self.mu * dot(coefficients, coefficients);
        self.backend.compiled(
            #[inline(always)]
            || {
                let margins = samples.times(z);
                let mut losses = margins.clone();
                for loss in &mut losses {
                    *loss = softplus(-*loss) + penalty;
                }
                [margins, losses]
            },
        )
    }
}

impl Problem for Logistic {
    fn objectives(&self) -> usize {
        self.groups.len()
    }

    fn gradients(&mut self, z: &[f64], batch: &Batch, gradients: &mut [Vec<f64>]) {
        for (objective, (group, gradient)) in self.groups.iter().zip(gradients).enumerate() {
            let samples = group.train.select(batch.of(objective));
            self.backend.compiled(
                #[inline(always)]
                || {
                    let mut derivatives = samples.times(z);
                    for derivative in &mut derivatives {
                        *derivative = -sigmoid(-*derivative);
                    }
                    samples.weighted_mean(&derivatives, gradient);
                },
            );
            gradient.iter_mut().zip(&z[..z.len() - 1]).for_each(|(derivative, weight)| *derivative += self.mu * weight);
        }
    }

    fn values(&mut self, z: &[f64], batch: &Batch) -> Option<Vec<f64>> {
        let value = |(objective, group): (usize, &Group)| {
            let [_, losses] = self.margins_and_losses(&group.train.select(batch.of(objective)), z);
            sum(&losses) / losses.len() as f64
        };
        Some(self.groups.iter().enumerate().map(value).collect())
    }

    fn samples(&self, objective: usize) -> Option<usize> {
        Some(self.groups[objective].train.len())
    }
}

impl Environment for Logistic {
    fn objective_names(&self) -> Vec<String> {
        self.groups.iter().map(|group| format!("loss_{}", group.name)).collect()
    }

    fn start(&self) -> Vec<f64> {
        vec![0.0; self.features.len() + 1]
    }

    /// A limit is shared between the groups in proportion to their sizes. A margin of zero counts as wrong.
    fn evaluate(&self, z: &[f64], split: Split, limit: Option<usize>) -> Option<Evaluation> {
        let samples: Vec<&Samples> = match split {
            Split::Train => self.groups.iter().map(|group| &group.train).collect(),
            Split::Validation => return None,
            Split::Test => self.groups.iter().map(|group| &group.test).collect(),
        };
        let all: usize = samples.iter().map(|samples| samples.len()).sum();
        let (mut objectives, mut metrics, mut correct, mut used) = (Vec::new(), Vec::new(), 0, 0);
        for (group, samples) in self.groups.iter().zip(samples) {
            let count = (samples.len() * limit.unwrap_or(all).min(all) / all).max(1);
            let [margins, losses] = self.margins_and_losses(samples, z);
            let hits = margins[..count].iter().filter(|margin| **margin > 0.0).count();
            objectives.push(Estimate::of(losses[..count].iter().copied()));
            metrics.push(Metric::detail(&format!("accuracy_{}", group.name), "", Estimate::rate(hits, count)));
            (correct, used) = (correct + hits, used + count);
        }
        metrics.insert(0, Metric::headline("accuracy", "", Estimate::rate(correct, used)));
        Some(Evaluation::new(used, objectives, metrics))
    }

    fn save(&self, z: &[f64]) -> Vec<u8> {
        let mut tensors = Tensors::default();
        for (name, values) in [("z", z), ("feature.mean", &self.mean), ("feature.scale", &self.scale)] {
            tensors.insert_f64(name, &[values.len()], values);
        }
        tensors.to_bytes()
    }

    /// Another split standardises differently, so the weights are converted to make the same predictions.
    fn restore(&mut self, bytes: &[u8]) -> Result<Vec<f64>, WeightsError> {
        let (tensors, count) = (Tensors::from_bytes(bytes)?, self.features.len());
        let mut z = tensors.get("z", &[count + 1])?.to_vec();
        let (mean, scale) = (tensors.get("feature.mean", &[count])?, tensors.get("feature.scale", &[count])?);
        for index in (0..count).filter(|&i| (mean[i], scale[i]) != (self.mean[i], self.scale[i])) {
            let coefficient = z[index] * scale[index];
            z[count] += coefficient * (self.mean[index] - mean[index]);
            z[index] = if self.scale[index] > 0.0 { coefficient / self.scale[index] } else { 0.0 };
        }
        Ok(z)
    }

    fn weights(&self, z: &[f64]) -> Vec<(String, f64)> {
        let coefficients: Vec<f64> = z.iter().zip(&self.scale).map(|(weight, scale)| weight * scale).collect();
        let intercept = ("(intercept)".to_owned(), z[coefficients.len()] - dot(&coefficients, &self.mean));
        self.features.iter().cloned().zip(coefficients).chain([intercept]).collect()
    }

    fn notes(&self) -> Vec<String> {
        self.notes.clone()
    }
}
