//! The `[optimiser]` section.

use gaitfront_envs::SettingError;
use gaitfront_optim::{self as optim, Method, Pricing, Rmgda, Schedule, Smg, Solver, StepRule, StepSize, WeightedAdam};
use serde::{Deserialize, Serialize};

/// Adam's decay rates.
const BETAS: [f64; 2] = [0.9, 0.99];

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
    solver: SolverName,
    pub(super) scalarised: bool,
    first_step: f64,
    /// Zero is the full sample.
    batch_size: usize,
    // A run stores these only if it uses them.
    learning_rate: Option<f64>,
    price_drift: Option<f64>,
    price_cap: Option<f64>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
enum MethodName {
    SaaRmgda,
    SmgAdaptive,
    SmgArmijo,
    WeightedAdam,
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
    Adam,
    Soap,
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
            MethodName::SaaRmgda | MethodName::WeightedAdam if self.batch_size > 0 => {
                let requirement = "applies to SMG only, as this method uses its whole sample; set it to 0".into();
                return Err(SettingError { key: "optimiser.batch_size", requirement });
            }
            MethodName::SaaRmgda => return Ok(self.rmgda().into()),
            MethodName::WeightedAdam => return Ok(self.weighted_adam().into()),
            _ if !self.preference.is_empty() => {
                let requirement =
                    "applies to saa-rmgda and weighted-adam, as SMG has no preference; leave it out".into();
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
        if !self.has_preference() {
            self.preference.clear();
        } else if let [first, rest] = self.preference[..] {
            self.preference = vec![rest / objectives.saturating_sub(1) as f64; objectives.max(1)];
            self.preference[0] = first;
        }
    }

    /// A preference weighs objectives that are measured in `units`. This gives the weights for their plain values.
    pub fn in_own_units(&self, units: Option<Vec<f64>>) -> Self {
        let units = units.filter(|units| units.iter().any(|unit| *unit != units[0])).unwrap_or_default();
        let mut settings = self.clone();
        if settings.has_preference() && settings.preference.is_empty() {
            settings.preference = vec![1.0; units.len()];
        }
        settings.preference.iter_mut().zip(units).for_each(|(weight, unit)| *weight /= unit);
        settings
    }

    /// The preference, which is equal weights if it is empty.
    pub fn shares(&self, objectives: usize) -> Vec<f64> {
        if self.preference.is_empty() { vec![1.0; objectives] } else { self.preference.clone() }
    }

    /// Whether a step may take only the gradient of one weighted sum.
    pub fn is_scalarised(&self) -> bool {
        self.scalarised && self.method == MethodName::SaaRmgda
    }

    pub fn needs_values(&self) -> bool {
        self.method == MethodName::SmgArmijo
    }

    /// Leaves out the settings of a method that is not used, and those of limits if there are none.
    pub fn drop_unused(&mut self, has_limits: bool) {
        self.learning_rate = self.learning_rate.filter(|_| self.method == MethodName::WeightedAdam);
        if !has_limits {
            (self.price_drift, self.price_cap) = (None, None);
        }
    }

    fn has_preference(&self) -> bool {
        matches!(self.method, MethodName::SaaRmgda | MethodName::WeightedAdam)
    }

    /// Whether its steps take account of limits. Any other method only keeps the iterate that meets them best.
    pub fn steers_by_limits(&self) -> bool {
        self.method == MethodName::SaaRmgda
    }

    /// The same with no weight on the objectives that are `limited`, unless all are.
    pub fn without(&self, limited: &[bool]) -> Self {
        let (mut settings, fits) = (self.clone(), [0, limited.len()].contains(&self.preference.len()));
        if fits && limited.contains(&true) && limited.contains(&false) {
            let weights = |of: &dyn Fn(usize) -> f64| -> Vec<f64> {
                limited.iter().enumerate().map(|(index, out)| if *out { 0.0 } else { of(index) }).collect()
            };
            let left = weights(&|index| self.preference.get(index).copied().unwrap_or(1.0));
            settings.preference = if left.iter().all(|weight| *weight == 0.0) { weights(&|_| 1.0) } else { left };
        }
        settings
    }

    /// How the multipliers of limits move.
    pub fn pricing(&self) -> Pricing {
        let mut pricing = Pricing::default();
        (pricing.drift, pricing.cap) =
            (self.price_drift.unwrap_or(pricing.drift), self.price_cap.unwrap_or(pricing.cap));
        pricing
    }

    fn weighted_adam(&self) -> WeightedAdam {
        let mut adam = WeightedAdam::default();
        adam.preference = Some(self.preference.clone()).filter(|weights| !weights.is_empty());
        adam.learning_rate = self.learning_rate.unwrap_or(adam.learning_rate);
        (adam.momentum, adam.memory) = BETAS.into();
        adam
    }

    fn rmgda(&self) -> Rmgda {
        let mut rmgda = Rmgda::default();
        (rmgda.sigma, rmgda.rho, rmgda.relative_rho) = (self.sigma, self.rho, self.relative_rho);
        rmgda.preference = Some(self.preference.clone()).filter(|weights| !weights.is_empty());
        rmgda.scalarised = self.scalarised;
        rmgda.schedule = match self.schedule {
            ScheduleName::Exponential => Schedule::Exponential { gamma: self.gamma },
            ScheduleName::Polynomial => Schedule::Polynomial { beta: self.beta },
        };
        let (scale, [momentum, memory]) = (self.step_scale, BETAS);
        rmgda.step_rule = match self.step {
            StepName::Printed => StepRule::Printed,
            StepName::Bounded => StepRule::Bounded { scale },
            StepName::Adam => StepRule::Adaptive { scale, momentum, memory },
            StepName::Soap => StepRule::Soap { scale, momentum, memory },
        };
        rmgda.pricing = self.pricing();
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
            "first step" => "optimiser.first_step",
            "learning rate" => "optimiser.learning_rate",
            "price drift" => "optimiser.price_drift",
            "price cap" => "optimiser.price_cap",
            "batch size" => "optimiser.batch_size",
            _ => return SettingError { key: "optimiser", requirement: format!("cannot start: {name} {requirement}") },
        };
        SettingError { key, requirement }
    }
}
