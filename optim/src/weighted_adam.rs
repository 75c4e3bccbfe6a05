//! The usual way with several objectives: Adam on a fixed weighted sum.

use crate::adam::Adam;
use crate::error::{Error, require, require_fraction, require_positive};
use crate::set::Set;
use crate::step::Step;
use crate::subproblem::normalised;
use crate::vector::{add_scaled, descent, norm};

/// The settings of Adam (Kingma and Ba) on a fixed weighted sum, with each step projected on the set.
///
/// Its steps take no account of a problem's limits.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct WeightedAdam {
    /// One weight for each objective. `None` is equal weights.
    pub preference: Option<Vec<f64>>,
    /// About how far a variable moves in a step, while its gradient holds steady.
    pub learning_rate: f64,
    /// β₁.
    pub momentum: f64,
    /// β₂.
    pub memory: f64,
}

impl Default for WeightedAdam {
    fn default() -> Self {
        Self { preference: None, learning_rate: 1e-3, momentum: 0.9, memory: 0.999 }
    }
}

#[derive(Clone, Debug)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct AdamState {
    settings: WeightedAdam,
    pub preference: Vec<f64>,
    moments: Adam<f64>,
}

impl AdamState {
    pub fn new(settings: WeightedAdam, objectives: usize) -> Result<Self, Error> {
        require_positive("learning rate", settings.learning_rate).and(require_fraction("memory", settings.memory))?;
        require((0.0..1.0).contains(&settings.momentum), "momentum", || {
            format!("must be at least 0 and below 1, not {}", settings.momentum)
        })?;
        let preference = normalised(settings.preference.as_deref(), objectives)?;
        Ok(Self { settings, preference, moments: Adam::default() })
    }

    /// The same for other variables, whose moments begin afresh.
    pub fn restarted(&self) -> Self {
        Self { moments: Adam::default(), ..self.clone() }
    }

    pub fn step(&mut self, set: &Set, z: &[f64], gradients: &[Vec<f64>]) -> (Vec<f64>, Step) {
        let (mut direction, mut next) = (descent(gradients, &self.preference), z.to_vec());
        let (direction_norm, WeightedAdam { learning_rate, momentum, memory, .. }) = (norm(&direction), &self.settings);
        self.moments.update(&mut direction, [*momentum, *memory], [1.0, 1e-16]);
        add_scaled(&mut next, *learning_rate, &direction);
        (set.project(&next), Step { direction_norm, lambda: self.preference.clone(), sigma: None, converged: true })
    }
}
