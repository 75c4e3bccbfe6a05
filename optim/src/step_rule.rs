//! From a direction to a step: the paper's rule, and three that bound it.

use crate::error::{Error, require, require_fraction, require_positive};
use crate::problem::Layer;
use crate::soap::Bases;
use crate::vector::norm;

/// How the direction d becomes the step. Each rule gives a vector u, and σ grows by σ‖u/σ‖².
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub enum StepRule {
    /// The step is d/σ, as in the paper.
    #[default]
    Printed,
    /// u is d at unit length and the step is `scale`·u/σ, so one exploding gradient cannot ruin a run.
    Bounded {
        /// The length of a step when σ is 1.
        scale: f64,
    },
    /// As `Bounded`, but u is a running mean of unit directions, each variable divided by its own running size.
    Adaptive {
        /// About the length of a step when σ is 1 and the direction holds steady.
        scale: f64,
        /// How much of the running mean each iteration keeps.
        momentum: f64,
        /// How much of the running size each iteration keeps.
        memory: f64,
    },
    /// As `Adaptive`, in the eigenbases of each of the problem's [`layers`](crate::Problem::layers).
    Soap {
        /// As for `Adaptive`.
        scale: f64,
        /// As for `Adaptive`.
        momentum: f64,
        /// As for `Adaptive`.
        memory: f64,
    },
}

/// Adam's running means.
#[derive(Clone, Debug, Default)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Moments {
    mean: Vec<f64>,
    square: Vec<f64>,
    count: f64,
    #[cfg_attr(feature = "serde", serde(default))]
    bases: Bases,
}

impl Moments {
    /// For a problem of this many `variables`, with these `layers`.
    pub(crate) fn in_layers(layers: Vec<Layer>, variables: usize) -> Result<Self, Error> {
        let fits = layers.iter().all(|own| own.inputs > 0 && own.outputs > 0 && own.end() <= variables)
            && layers.is_sorted_by(|first, second| first.end() <= second.start);
        require(fits, "the layers", || format!("must follow one another within the {variables} variables"))?;
        Ok(Self { mean: vec![0.0; variables], square: vec![0.0; variables], count: 0.0, bases: Bases::new(layers) })
    }

    /// Takes in `factor` times `direction`, which becomes the mean over the root of `weight` times the square, plus `floor`.
    pub(crate) fn update(
        &mut self,
        direction: &mut [f64],
        [momentum, memory]: [f64; 2],
        factor: f64,
        [weight, floor]: [f64; 2],
    ) {
        self.mean.resize(direction.len(), 0.0);
        self.square.resize(direction.len(), 0.0);
        self.count += 1.0;
        // Both means start from zero; these factors take that bias out.
        let of_mean = 1.0 / (1.0 - momentum.powf(self.count));
        let of_square = weight / (1.0 - memory.powf(self.count));
        for ((d, mean), square) in direction.iter_mut().zip(&mut self.mean).zip(&mut self.square) {
            let unit = *d * factor;
            *mean = momentum * *mean + (1.0 - momentum) * unit;
            *square = memory * *square + (1.0 - memory) * unit * unit;
            *d = of_mean * *mean / (of_square * *square + floor).sqrt();
        }
    }
}

impl StepRule {
    pub(crate) fn check(&self) -> Result<(), Error> {
        match *self {
            Self::Printed => Ok(()),
            Self::Bounded { scale } => require_positive("step scale", scale),
            Self::Adaptive { scale, momentum, memory } | Self::Soap { scale, momentum, memory } => {
                require_positive("step scale", scale)?;
                require((0.0..1.0).contains(&momentum), "momentum", || {
                    format!("must be at least 0 and below 1, not {momentum}")
                })?;
                require_fraction("memory", memory)
            }
        }
    }

    /// Turns `direction` into u, and returns the factor on u/σ in the step.
    pub(crate) fn shape(&self, direction: &mut [f64], moments: &mut Moments) -> f64 {
        let to_unit = |direction: &[f64]| 1.0 / norm(direction).max(1e-150);
        match *self {
            Self::Printed => 1.0,
            Self::Bounded { scale } => {
                let factor = to_unit(direction);
                direction.iter_mut().for_each(|d| *d *= factor);
                scale
            }
            Self::Adaptive { scale, momentum, memory } => {
                let (factor, size) = (to_unit(direction), direction.len());
                moments.update(direction, [momentum, memory], factor, [size as f64, 1e-12]);
                scale
            }
            Self::Soap { scale, momentum, memory } => {
                let (factor, size) = (to_unit(direction), direction.len());
                direction.iter_mut().for_each(|d| *d *= factor);
                moments.bases.rotate(direction, &mut moments.mean, &mut moments.square);
                // A floor well above f32's rounding, which would otherwise become a full step along each unused direction.
                moments.update(direction, [momentum, memory], 1.0, [size as f64, 1e-6]);
                moments.bases.rotate_back(direction);
                scale
            }
        }
    }
}
