//! FF1, MOP2 and MOP3: two objectives of two variables, each averaged over uniform perturbations of the point.

use std::f64::consts::{FRAC_1_SQRT_2, PI};

use gaitfront_lanes::Backend;
use gaitfront_optim::{Batch, Problem, Set};
use gaitfront_policies::WeightsError;
use rand::Rng;
use serde::{Deserialize, Serialize};

use crate::dense::{Samples, decay, dot, sum};
use crate::environment::{Environment, Evaluation, Split};
use crate::error::{SettingError, require, require_within};
use crate::estimate::Estimate;
use crate::random::{Purpose, stream};
use crate::stored;

/// The positive nodes of the 8-point Gauss-Legendre rule on [-1, 1], each with its weight.
const GAUSS: [[f64; 2]; 4] = [
    [0.183_434_642_495_649_8, 0.362_683_783_378_362],
    [0.525_532_409_916_329, 0.313_706_645_877_887_3],
    [0.796_666_477_413_626_7, 0.222_381_034_453_374_5],
    [0.960_289_856_497_536_3, 0.101_228_536_290_376_3],
];
/// Samples are taken this many at a time, so that what is computed for them stays in the nearest cache.
const BLOCK: usize = 256;

/// The `[synthetic]` section.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Settings {
    function: Function,
    start: [f64; 2],
    /// Each variable is perturbed uniformly within this.
    delta: f64,
    /// Each objective is multiplied by its entry here.
    scale: [f64; 2],
    samples: usize,
    /// Whether a quadrature rule replaces the sample, which gives the population's objectives.
    population: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Function {
    Ff1,
    Mop2,
    Mop3,
}

/// The environment that `settings` describe.
pub fn environment(settings: Settings, seed: u64, backend: Backend) -> Result<Box<dyn Environment>, SettingError> {
    require_within("synthetic.delta", settings.delta, [0.0, 10.0])?;
    require_within("synthetic.samples", settings.samples, [1, 10_000_000])?;
    settings.scale.iter().try_for_each(|scale| require_within("synthetic.scale", *scale, [1e-12, 1e12]))?;
    let bound = settings.function.bound().unwrap_or(1e6);
    let inside = settings.start.iter().all(|value| value.abs() <= bound);
    require(inside, "synthetic.start", &format!("must lie between -{bound} and {bound}"))?;
    let [train, test] = [Split::Train, Split::Test].map(|split| settings.draw(seed, split, settings.samples));
    Ok(Box::new(Synthetic { settings, seed, backend, train, test }))
}

impl Settings {
    /// The columns are each sample's weight, which averages 1, and its two perturbations. MOP3 adds their sines
    /// and cosines, so that an iteration needs none.
    fn draw(&self, seed: u64, split: Split, count: usize) -> Samples {
        let rows: Vec<[f64; 3]> = if self.population {
            let rule = || GAUSS.into_iter().flat_map(|[node, weight]| [[-node, weight], [node, weight]]);
            let row =
                |[x, first]: [f64; 2], [y, second]: [f64; 2]| [16.0 * first * second, self.delta * x, self.delta * y];
            rule().flat_map(|first| rule().map(move |second| row(first, second))).collect()
        } else {
            let mut random = stream(seed, Purpose::Sample(split), 0);
            let mut perturbation = || self.delta * random.random_range(-1.0..1.0);
            (0..count).map(|_| [1.0, perturbation(), perturbation()]).collect()
        };
        Samples::from_fn(rows.len(), if self.function == Function::Mop3 { 7 } else { 3 }, |row, column| match column {
            0..3 => rows[row][column],
            3..5 => rows[row][column - 2].sin(),
            _ => rows[row][column - 4].cos(),
        })
    }
}

/// For a block of samples, one objective's values and its two partial derivatives.
type Terms = [[f64; BLOCK]; 3];

impl Function {
    fn bound(self) -> Option<f64> {
        match self {
            Self::Ff1 => None,
            Self::Mop2 => Some(4.0),
            Self::Mop3 => Some(PI),
        }
    }

    /// Fills `terms` for the samples from `first` on.
    #[inline(always)]
    fn terms(self, objective: usize, z: &[f64], samples: &Samples, first: usize, terms: &mut Terms) {
        let count = BLOCK.min(samples.len() - first);
        let column = |index: usize| &samples.column(index)[first..][..count];
        let ([value, along_x, along_y], x, y) = (terms, column(1), column(2));
        if self != Self::Mop3 {
            let side = if objective == 0 { 1.0 } else { -1.0 };
            let centre = if self == Self::Ff1 { [1.0, -1.0] } else { [FRAC_1_SQRT_2; 2] };
            let offset = [z[0] - side * centre[0], z[1] - side * centre[1]];
            for index in 0..count {
                let (x, y) = (offset[0] + x[index], offset[1] + y[index]);
                (value[index], along_x[index], along_y[index]) = (-x * x - y * y, 2.0 * x, 2.0 * y);
            }
            // Three short loops overlap better in the processor than one long one.
            for value in &mut value[..count] {
                *value = decay(*value);
            }
            for index in 0..count {
                let bell = value[index];
                (value[index], along_x[index], along_y[index]) =
                    (1.0 - bell, bell * along_x[index], bell * along_y[index]);
            }
        } else if objective == 1 {
            let offset = [z[0] + 3.0, z[1] + 1.0];
            for index in 0..count {
                let (x, y) = (offset[0] + x[index], offset[1] + y[index]);
                (value[index], along_x[index], along_y[index]) = (-x * x - y * y, -2.0 * x, -2.0 * y);
            }
        } else {
            let (sines, cosines) = ([column(3), column(4)], [column(5), column(6)]);
            let (angles, target) = ([z[0].sin_cos(), z[1].sin_cos()], waves(1_f64.sin_cos(), 2_f64.sin_cos()));
            for index in 0..count {
                let x = add_angles(angles[0], (sines[0][index], cosines[0][index]));
                let y = add_angles(angles[1], (sines[1][index], cosines[1][index]));
                let [here, derivative_x, derivative_y] =
                    [waves(x, y), waves((x.1, -x.0), (0.0, 0.0)), waves((0.0, 0.0), (y.1, -y.0))];
                let gap = [target[0] - here[0], target[1] - here[1]];
                value[index] = -1.0 - gap[0] * gap[0] - gap[1] * gap[1];
                along_x[index] = 2.0 * (gap[0] * derivative_x[0] + gap[1] * derivative_x[1]);
                along_y[index] = 2.0 * (gap[0] * derivative_y[0] + gap[1] * derivative_y[1]);
            }
        }
    }
}

/// MOP3's B₁ and B₂, from the sine and cosine of each variable.
#[inline(always)]
fn waves((sin_x, cos_x): (f64, f64), (sin_y, cos_y): (f64, f64)) -> [f64; 2] {
    [0.5 * sin_x - 2.0 * cos_x + sin_y - 1.5 * cos_y, 1.5 * sin_x - cos_x + 2.0 * sin_y - 0.5 * cos_y]
}

#[inline(always)]
fn add_angles((sin, cos): (f64, f64), (other_sin, other_cos): (f64, f64)) -> (f64, f64) {
    (sin * other_cos + cos * other_sin, cos * other_cos - sin * other_sin)
}

struct Synthetic {
    settings: Settings,
    seed: u64,
    backend: Backend,
    train: Samples,
    test: Samples,
}

impl Synthetic {
    /// An objective's mean and the two parts of its gradient. Each sample's value is added to `each`, if given.
    fn means(&self, objective: usize, z: &[f64], samples: &Samples, mut each: Option<&mut Vec<f64>>) -> [f64; 3] {
        self.backend.compiled(
            #[inline(always)]
            || {
                let (mut terms, mut sums, scale) = ([[0.0; BLOCK]; 3], [0.0; 3], self.settings.scale[objective]);
                for (block, weights) in samples.column(0).chunks(BLOCK).enumerate() {
                    self.settings.function.terms(objective, z, samples, block * BLOCK, &mut terms);
                    for (total, terms) in sums.iter_mut().zip(&terms) {
                        let terms = &terms[..weights.len()];
                        *total += if self.settings.population { dot(terms, weights) } else { sum(terms) };
                    }
                    each.iter_mut()
                        .for_each(|each| each.extend(terms[0][..weights.len()].iter().map(|value| scale * value)));
                }
                sums.map(|total| scale * total / samples.len() as f64)
            },
        )
    }
}

impl Problem for Synthetic {
    fn objectives(&self) -> usize {
        2
    }

    fn gradients(&mut self, z: &[f64], batch: &Batch, gradients: &mut [Vec<f64>]) {
        for (objective, gradient) in gradients.iter_mut().enumerate() {
            gradient.copy_from_slice(&self.means(objective, z, &self.train.select(batch.of(objective)), None)[1..]);
        }
    }

    fn values(&mut self, z: &[f64], batch: &Batch) -> Option<Vec<f64>> {
        Some(
            (0..2)
                .map(|objective| self.means(objective, z, &self.train.select(batch.of(objective)), None)[0])
                .collect(),
        )
    }

    fn samples(&self, _: usize) -> Option<usize> {
        Some(self.train.len())
    }
}

impl Environment for Synthetic {
    fn objective_names(&self) -> Vec<String> {
        vec!["f1".into(), "f2".into()]
    }

    fn set(&self) -> Set {
        let square = |bound: f64| Set::Box { lower: vec![-bound; 2], upper: vec![bound; 2] };
        self.settings.function.bound().map_or(Set::Free, square)
    }

    fn start(&self) -> Vec<f64> {
        self.settings.start.into()
    }

    fn evaluate(&self, z: &[f64], split: Split, limit: Option<usize>) -> Option<Evaluation> {
        let (usual, most) = match split {
            Split::Train => (&self.train, self.settings.samples),
            Split::Validation => return None,
            Split::Test => (&self.test, usize::MAX),
        };
        let drawn = limit.map(|count| self.settings.draw(self.seed, split, count.min(most)));
        let samples = drawn.as_ref().unwrap_or(usual);
        let estimate = |objective| {
            let mut each = Vec::with_capacity(samples.len());
            let [mean, ..] = self.means(objective, z, samples, Some(&mut each));
            if self.settings.population { Estimate::point(mean) } else { Estimate::of(each) }
        };
        Some(Evaluation::new(samples.len(), (0..2).map(estimate).collect(), Vec::new()))
    }

    fn save(&self, z: &[f64]) -> Vec<u8> {
        stored::save("z", z)
    }

    fn restore(&mut self, bytes: &[u8]) -> Result<Vec<f64>, WeightsError> {
        stored::restore("z", 2, &self.set(), bytes)
    }

    fn weights(&self, z: &[f64]) -> Vec<(String, f64)> {
        vec![("z1".into(), z[0]), ("z2".into(), z[1])]
    }
}
