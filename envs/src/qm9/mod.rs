//! Eleven properties of QM9's molecules, predicted by one graph network, with each one's squared error an objective.
//!
//! Set `RAYON_NUM_THREADS` in a program that uses this: without it, Candle counts the cores at every matrix product.

mod activation;
mod dataset;
mod molecule;
mod network;
mod sdf;
mod smiles;
mod splits;

use candle_core::{Device, Tensor, Var};
use dataset::TARGETS;
use gaitfront_optim::{Batch, Problem};
use gaitfront_policies::{Tensors, WeightsError};
use network::{Network, SHAPES_FIT};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use splits::{CHUNK, Chunk, Splits};

use crate::deadline::Deadline;
use crate::environment::{Environment, Evaluation, Metric, Split};
use crate::error::{BuildError, require_within};
use crate::estimate::Estimate;
use crate::random::{Purpose, stream};
use crate::source::Source;
use crate::table::TableFormat;

/// The `[qm9]` section.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Settings {
    /// N: how many of the training molecules the objectives average.
    samples: usize,
    width: usize,
    rounds: usize,
}

/// The environment for a table of `properties`. The molecules are its SMILES, or else the SDF file `structures`.
pub fn environment(
    settings: &Settings,
    properties: &Source,
    structures: Option<&Source>,
    format: &TableFormat,
    seed: u64,
) -> Result<Box<dyn Environment>, BuildError> {
    require_within("qm9.samples", settings.samples, [1, 1_000_000])?;
    require_within("qm9.width", settings.width, [1, 256])?;
    require_within("qm9.rounds", settings.rounds, [1, 12])?;
    let (examples, notes) = dataset::read(properties, structures, format)?;
    let splits = Splits::new(&examples, structures.unwrap_or(properties), settings.samples, seed)?;
    Ok(Box::new(Qm9 { network: Network::new(settings.width, settings.rounds), splits, seed, notes }))
}

struct Qm9 {
    network: Network,
    splits: Splits,
    seed: u64,
    notes: Vec<String>,
}

impl Qm9 {
    /// Each molecule's errors, in deviations of each target.
    fn errors(&self, z: &[f64], chunks: &[Chunk]) -> Vec<Vec<f32>> {
        let weights = self.network.tensors(z).expect(SHAPES_FIT);
        let errors = |chunk: &Chunk| (self.network.forward(&weights, &chunk.graph)? - &chunk.targets)?.to_vec2();
        chunks.par_iter().flat_map_iter(|chunk| errors(chunk).expect(SHAPES_FIT)).collect()
    }

    /// Each training molecule's weight in an objective's mean.
    fn shares(&self, batch: &Batch, objective: usize) -> Vec<f32> {
        let count = self.splits.samples;
        let Some(chosen) = batch.of(objective) else { return vec![1.0 / count as f32; count] };
        let mut shares = vec![0.0; count];
        chosen.iter().for_each(|index| shares[*index] = 1.0 / chosen.len() as f32);
        shares
    }

    /// One chunk's part of each gradient: one forward pass, and a backward pass for each objective.
    fn chunk_gradients(&self, z: &[f64], index: usize, shares: &[Vec<f32>]) -> candle_core::Result<Vec<Vec<f32>>> {
        let chunk = &self.splits.train[index];
        let variable = |tensor: &Tensor| Var::from_tensor(tensor).map(Var::into_inner);
        let weights = self.network.tensors(z)?.iter().map(variable).collect::<Result<Vec<_>, _>>()?;
        let errors = (self.network.forward(&weights, &chunk.graph)? - &chunk.targets)?;
        let gradient = |(objective, shares): (usize, &Vec<f32>)| {
            let shares = Tensor::new(&shares[index * CHUNK..][..errors.dim(0)?], &Device::Cpu)?;
            let found = ((errors.get_on_dim(1, objective)?.sqr()? * shares)?.sum_all()? * 0.5)?.backward()?;
            let mut gradient = Vec::with_capacity(z.len());
            for weight in &weights {
                gradient.extend(found.get(weight).expect("every weight is used").flatten_all()?.to_vec1::<f32>()?);
            }
            Ok(gradient)
        };
        shares.iter().enumerate().map(gradient).collect()
    }
}

impl Problem for Qm9 {
    fn objectives(&self) -> usize {
        TARGETS.len()
    }

    /// Chunks are summed in order, so the thread count changes nothing. Taking them in waves bounds the memory.
    fn gradients(&mut self, z: &[f64], batch: &Batch, gradients: &mut [Vec<f64>]) {
        let shares: Vec<Vec<f32>> = (0..TARGETS.len()).map(|objective| self.shares(batch, objective)).collect();
        for wave in (0..self.splits.train.len()).collect::<Vec<_>>().chunks(64) {
            let of_chunk = |index: &usize| self.chunk_gradients(z, *index, &shares).expect(SHAPES_FIT);
            for parts in wave.par_iter().with_max_len(1).map(of_chunk).collect::<Vec<_>>() {
                for (gradient, part) in gradients.iter_mut().zip(parts) {
                    gradient.iter_mut().zip(part).for_each(|(sum, term)| *sum += f64::from(term));
                }
            }
        }
    }

    fn values(&mut self, z: &[f64], batch: &Batch) -> Option<Vec<f64>> {
        let errors = self.errors(z, &self.splits.train);
        let value = |objective: usize| {
            let terms = errors.iter().zip(self.shares(batch, objective));
            terms.map(|(errors, share)| 0.5 * f64::from(share) * f64::from(errors[objective]).powi(2)).sum()
        };
        Some((0..TARGETS.len()).map(value).collect())
    }

    fn samples(&self, _: usize) -> Option<usize> {
        Some(self.splits.samples)
    }
}

impl Environment for Qm9 {
    fn objective_names(&self) -> Vec<String> {
        TARGETS.iter().map(|(name, ..)| (*name).into()).collect()
    }

    fn start(&self) -> Vec<f64> {
        self.network.random_weights(&mut stream(self.seed, Purpose::Weights, 0))
    }

    fn evaluate(&self, z: &[f64], split: Split, limit: Option<usize>) -> Option<Evaluation> {
        self.evaluate_until(z, split, limit, Deadline::NONE)
    }

    fn evaluate_until(&self, z: &[f64], split: Split, limit: Option<usize>, deadline: Deadline) -> Option<Evaluation> {
        let (chunks, limit) = (self.splits.of(split), limit.unwrap_or(usize::MAX));
        let mut batches = chunks[..chunks.len().min(limit.div_ceil(CHUNK))].chunks(8 * rayon::current_num_threads());
        let mut errors = Vec::new();
        while (errors.is_empty() || !deadline.has_passed())
            && let Some(batch) = batches.next()
        {
            errors.extend(self.errors(z, batch));
        }
        errors.truncate(limit);
        let of = |target: usize| errors.iter().map(move |errors| f64::from(errors[target]));
        let mean_square =
            |errors: &Vec<f32>| errors.iter().map(|error| f64::from(*error).powi(2)).sum::<f64>() / errors.len() as f64;
        let mut metrics = vec![Metric::headline(
            "nmse",
            "mean squared error, in variances",
            Estimate::of(errors.iter().map(mean_square)),
        )];
        for (target, (name, unit, _)) in TARGETS.iter().enumerate() {
            let absolute = of(target).map(|error| error.abs() * self.splits.targets.deviation[target]);
            metrics.push(Metric::detail(&format!("mae_{name}"), unit, Estimate::of(absolute)));
        }
        let objectives = (0..TARGETS.len()).map(|target| Estimate::of(of(target).map(|error| 0.5 * error * error)));
        let evaluation = Evaluation::new(errors.len(), objectives.collect(), metrics);
        Some(Evaluation { is_cut_short: batches.next().is_some(), ..evaluation })
    }

    fn save(&self, z: &[f64]) -> Vec<u8> {
        let mut tensors = Tensors::default();
        self.network.divide(z).iter().for_each(|(part, values)| tensors.insert_f32(part.name, &part.shape, values));
        for (name, spread) in [("targets", &self.splits.targets), ("totals", &self.splits.totals)] {
            tensors.insert_f64(&format!("{name}.mean"), &[spread.mean.len()], &spread.mean);
            tensors.insert_f64(&format!("{name}.deviation"), &[spread.mean.len()], &spread.deviation);
        }
        tensors.to_bytes()
    }

    fn restore(&mut self, bytes: &[u8]) -> Result<Vec<f64>, WeightsError> {
        let tensors = Tensors::from_bytes(bytes)?;
        let parts = self.network.parts.iter().map(|part| tensors.get(part.name, &part.shape));
        Ok(parts.collect::<Result<Vec<_>, _>>()?.concat())
    }

    fn notes(&self) -> Vec<String> {
        [vec![self.splits.note.clone()], self.notes.clone()].concat()
    }
}
