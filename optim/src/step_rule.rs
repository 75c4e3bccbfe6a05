//! From a direction to a step: the paper's rule, and three that bound it.

use crate::adam::Adam;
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

/// A step rule's state between steps.
#[derive(Clone, Debug, Default)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Moments {
    #[cfg_attr(feature = "serde", serde(flatten))]
    adam: Adam<f64>,
    #[cfg_attr(feature = "serde", serde(default))]
    bases: Bases,
}

impl Moments {
    /// For a problem of this many `variables`, with these `layers`.
    pub(crate) fn in_layers(layers: Vec<Layer>, variables: usize) -> Result<Self, Error> {
        let fits = layers.iter().all(|layer| layer.inputs > 0 && layer.outputs > 0 && layer.end() <= variables)
            && layers.is_sorted_by(|first, second| first.end() <= second.start);
        require(fits, "the layers", || format!("must follow one another within the {variables} variables"))?;
        Ok(Self { adam: Adam::new(variables), bases: Bases::new(layers) })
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
        if *self != Self::Printed {
            let factor = 1.0 / norm(direction).max(1e-150);
            direction.iter_mut().for_each(|d| *d *= factor);
        }
        let (Moments { adam, bases }, size) = (moments, direction.len() as f64);
        match *self {
            Self::Printed => 1.0,
            Self::Bounded { scale } => scale,
            Self::Adaptive { scale, momentum, memory } => {
                adam.update_shared(direction, [momentum, memory], [size, 1e-12]);
                scale
            }
            Self::Soap { scale, momentum, memory } => {
                bases.rotate(direction, &mut adam.mean, &mut adam.square);
                // A floor well above f32's rounding, which would otherwise become a full step along each unused direction.
                adam.update_shared(direction, [momentum, memory], [size, 1e-6]);
                bases.rotate_back(direction);
                scale
            }
        }
    }
}
