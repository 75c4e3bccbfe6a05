//! Training, validation and held-out molecules, normalised by the whole training split and cut into chunks.

use candle_core::{Device, Tensor};
use rand::seq::SliceRandom;

use super::dataset::{Example, TARGETS};
use super::network::{Graph, SHAPES_FIT, totals};
use crate::environment::Split;
use crate::error::BuildError;
use crate::random::{Purpose, stream};
use crate::source::Source;

/// Molecules in one graph: few enough that its tensors stay in cache, and that threads can share the work.
pub(super) const CHUNK: usize = 64;
const PAPER_SPLIT: [usize; 3] = [110_000, 10_000, 10_000];
const FEWEST_MOLECULES: usize = 4;

pub(super) struct Chunk {
    pub graph: Graph,
    pub targets: Tensor,
}

pub(super) struct Spread {
    pub mean: Vec<f64>,
    pub deviation: Vec<f64>,
}

impl Spread {
    fn of<const N: usize>(rows: &[[f64; N]]) -> Self {
        let mean_of = |term: &dyn Fn(&[f64; N]) -> f64| rows.iter().map(term).sum::<f64>() / rows.len() as f64;
        let mean: Vec<f64> = (0..N).map(|index| mean_of(&|row| row[index])).collect();
        Self {
            deviation: (0..N).map(|index| mean_of(&|row| (row[index] - mean[index]).powi(2)).sqrt()).collect(),
            mean,
        }
    }

    fn is_constant(&self, index: usize) -> bool {
        self.deviation[index] <= 1e-9 * self.mean[index].abs()
    }

    fn standardise<const N: usize>(&self, row: [f64; N]) -> [f32; N] {
        let standard = |index: usize| ((row[index] - self.mean[index]) / self.deviation[index]) as f32;
        std::array::from_fn(|index| if self.is_constant(index) { 0.0 } else { standard(index) })
    }
}

pub(super) struct Splits {
    /// The fixed sample of the training split, and its size.
    pub train: Vec<Chunk>,
    pub samples: usize,
    validation: Vec<Chunk>,
    test: Vec<Chunk>,
    pub targets: Spread,
    pub totals: Spread,
    pub note: String,
}

/// The paper's sizes if there are enough molecules, and else its proportions.
fn sizes(count: usize) -> [usize; 3] {
    let aside = ((count + 6) / 13).max(1);
    if count >= PAPER_SPLIT.iter().sum() { PAPER_SPLIT } else { [count - 2 * aside, aside, aside] }
}

impl Splits {
    /// The split is the same for every seed. The seed draws the sample from its training part.
    pub fn new(examples: &[Example], source: &Source, samples: usize, seed: u64) -> Result<Self, BuildError> {
        let count = examples.len();
        if count < FEWEST_MOLECULES {
            return Err(
                source.error(format!("it holds {count} molecules, and splitting needs {FEWEST_MOLECULES}; add more"))
            );
        }
        let ([train_size, validation_size, test_size], mut order) = (sizes(count), examples.iter().collect::<Vec<_>>());
        order.shuffle(&mut stream(0, Purpose::Deal, 0));
        let (train, rest) = order.split_at_mut(train_size);
        let targets = Spread::of(&train.iter().map(|example| example.targets).collect::<Vec<_>>());
        let spread = Spread::of(&train.iter().map(|example| totals(&example.molecule)).collect::<Vec<_>>());
        if let Some(index) = (0..TARGETS.len()).find(|index| targets.is_constant(*index)) {
            return Err(source
                .error(format!("`{}` is the same for every training molecule; check that column", TARGETS[index].0)));
        }
        train.shuffle(&mut stream(seed, Purpose::Sample(Split::Train), 0));

        let chunk = |examples: &[&Example]| {
            let molecules: Vec<_> = examples.iter().map(|example| &example.molecule).collect();
            let totals = molecules.iter().flat_map(|molecule| spread.standardise(totals(molecule))).collect();
            let values = examples.iter().flat_map(|example| targets.standardise(example.targets)).collect();
            let targets = Tensor::from_vec(values, (examples.len(), TARGETS.len()), &Device::Cpu).expect(SHAPES_FIT);
            Chunk { graph: Graph::new(&molecules, totals).expect(SHAPES_FIT), targets }
        };
        let (samples, chunks) =
            (samples.min(train_size), |examples: &[&Example]| examples.chunks(CHUNK).map(chunk).collect());
        let rule = if train_size == PAPER_SPLIT[0] { "as in the paper" } else { "11 : 1 : 1" };
        let note = format!(
            "Read {count} molecules and split them {rule}: {train_size} for training, of which {samples} are used, \
             {validation_size} for validation and {test_size} held out."
        );
        let (validation, test) = (chunks(&rest[..validation_size]), chunks(&rest[validation_size..][..test_size]));
        Ok(Self { train: chunks(&train[..samples]), samples, validation, test, targets, totals: spread, note })
    }

    pub fn of(&self, split: Split) -> &[Chunk] {
        match split {
            Split::Train => &self.train,
            Split::Validation => &self.validation,
            Split::Test => &self.test,
        }
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn sizes_are_the_papers_or_in_its_proportions() {
        let wanted = [[110_000, 10_000, 10_000], [110_000, 10_000, 10_000], [10_154, 923, 923], [2, 1, 1]];
        assert_eq!([133_885, 130_000, 12_000, 4].map(super::sizes), wanted);
    }
}
