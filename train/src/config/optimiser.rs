//! The `[optimiser]` section.

use gaitfront_envs::SettingError;
use gaitfront_optim::{self as optim, Method, Rmgda, Schedule, Smg, Solver, StepRule, StepSize};
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct OptimiserSettings {
    method: MethodName,
    /// One weight per objective, or none for equal weights.
    preference: Vec<f64>,
    sigma: f64,
    rho: f64,
    relative_rho: bool,
    schedule: ScheduleName,
    beta: f64,
    gamma: f64,
    step: StepName,
    step_scale: f64,
    momentum: f64,
    memory: f64,
    solver: SolverName,
    first_step: f64,
    /// Zero is the full sample.
    batch_size: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
enum MethodName {
    SaaRmgda,
    SmgAdaptive,
    SmgArmijo,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
enum ScheduleName {
    Exponential,
    Polynomial,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
enum StepName {
    Printed,
    Bounded,
    #[serde(alias = "adaptive")]
    Adam,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
enum SolverName {
    Newton,
    ProjectedGradient,
    PrimalDual,
}

impl OptimiserSettings {
    pub fn method(&self, seed: u64) -> Result<Method, SettingError> {
        let step_size = match self.method {
            MethodName::SaaRmgda if self.batch_size > 0 => {
                let requirement = "applies to SMG only, as SAA-RMGDA uses its whole sample; set it to 0".into();
                return Err(SettingError { key: "optimiser.batch_size", requirement });
            }
            MethodName::SaaRmgda => return Ok(self.rmgda().into()),
            _ if !self.preference.is_empty() => {
                let requirement = "applies to saa-rmgda only, as SMG has no preference; leave it out".into();
                return Err(SettingError { key: "optimiser.preference", requirement });
            }
            MethodName::SmgAdaptive => StepSize::Adaptive,
            MethodName::SmgArmijo => StepSize::Armijo,
        };
        let mut smg = Smg::new(step_size);
        (smg.first_step, smg.seed) = (self.first_step, seed);
        smg.batch_size = Some(self.batch_size).filter(|size| *size > 0);
        Ok(smg.into())
    }

    /// SMG takes no preference. For another number of objectives, the first keeps its weight and the rest share theirs.
    pub(super) fn fit_preference(&mut self, objectives: usize) {
        if self.method != MethodName::SaaRmgda {
            self.preference.clear();
        } else if let [first, rest] = self.preference[..] {
            self.preference = vec![rest / objectives.saturating_sub(1) as f64; objectives.max(1)];
            self.preference[0] = first;
        }
    }

    /// A preference weighs objectives that are measured in `units`. This gives the weights for their plain values.
    pub fn in_own_units(&self, units: Option<Vec<f64>>) -> Self {
        let units = units.filter(|units| units.iter().any(|unit| *unit != units[0])).unwrap_or_default();
        let mut own = self.clone();
        if own.method == MethodName::SaaRmgda && own.preference.is_empty() {
            own.preference = vec![1.0; units.len()];
        }
        own.preference.iter_mut().zip(units).for_each(|(weight, unit)| *weight /= unit);
        own
    }

    pub fn needs_values(&self) -> bool {
        self.method == MethodName::SmgArmijo
    }

    fn rmgda(&self) -> Rmgda {
        let mut rmgda = Rmgda::default();
        (rmgda.sigma, rmgda.rho, rmgda.relative_rho) = (self.sigma, self.rho, self.relative_rho);
        rmgda.preference = Some(self.preference.clone()).filter(|weights| !weights.is_empty());
        rmgda.schedule = match self.schedule {
            ScheduleName::Exponential => Schedule::Exponential { gamma: self.gamma },
            ScheduleName::Polynomial => Schedule::Polynomial { beta: self.beta },
        };
        let (scale, momentum, memory) = (self.step_scale, self.momentum, self.memory);
        rmgda.step_rule = match self.step {
            StepName::Printed => StepRule::Printed,
            StepName::Bounded => StepRule::Bounded { scale },
            StepName::Adam => StepRule::Adaptive { scale, momentum, memory },
        };
        rmgda.solver = match self.solver {
            SolverName::Newton => Solver::Newton,
            SolverName::ProjectedGradient => Solver::ProjectedGradient,
            SolverName::PrimalDual => Solver::PrimalDual,
        };
        rmgda
    }

    /// The objectives' mean under the preference.
    pub fn weigh(&self, objectives: &[f64]) -> f64 {
        let weight = |index: usize| self.preference.get(index).copied().unwrap_or(1.0);
        let total: f64 = (0..objectives.len()).map(weight).sum();
        objectives.iter().enumerate().map(|(index, value)| weight(index) / total * value).sum()
    }

    /// The optimiser's complaint about one of its settings, under that setting's key.
    pub fn blame(error: optim::Error) -> SettingError {
        let (name, requirement) = match error {
            optim::Error::Invalid { name, requirement } => (name, requirement),
            other => ("", other.to_string()),
        };
        let key = match name {
            "sigma" => "optimiser.sigma",
            "rho" => "optimiser.rho",
            "beta" => "optimiser.beta",
            "gamma" => "optimiser.gamma",
            "preference" => "optimiser.preference",
            "step scale" => "optimiser.step_scale",
            "momentum" => "optimiser.momentum",
            "memory" => "optimiser.memory",
            "first step" => "optimiser.first_step",
            "batch size" => "optimiser.batch_size",
            _ => return SettingError { key: "optimiser", requirement: format!("cannot start: {name} {requirement}") },
        };
        SettingError { key, requirement }
    }
}
