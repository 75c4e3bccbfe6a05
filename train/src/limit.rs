//! The limits that a run has to meet, and how a solution stands to them.

use std::cmp::Ordering::{Equal, Greater, Less};

use gaitfront_envs::{Estimate, Evaluation, SettingError};
use serde::Serialize;

use crate::comparison::{Clause, clauses};
use crate::config::Config;
use crate::text::{number, suggestion};

const FALL_RATE: &str = "fall_rate";
const MOST_LIMITS: usize = 16;
/// A solution that converges on a bound may end this share of it beyond.
const ROUNDING: f64 = 1e-6;

/// One bound on one figure.
#[derive(Clone, Debug)]
pub struct Limit {
    /// As the user wrote it, unless it was part of a longer condition.
    pub condition: String,
    /// The setting that gave it.
    key: &'static str,
    pub name: String,
    /// 1 for an upper bound, and −1 for a lower.
    pub sign: f64,
    pub bound: f64,
}

/// How a solution stands to one limit.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct LimitScore {
    /// The limit, such as `speed >= 3`.
    pub condition: String,
    /// The figure's mean on the held-out samples.
    pub value: f64,
    /// Whether that meets the limit.
    pub met: bool,
    /// How much the weighted objectives that no limit names would fall, for each unit that the limit was loosened. Only
    /// SAA-RMGDA finds one.
    pub price: Option<f64>,
    /// Whether it is met on the training sample.
    #[serde(skip)]
    met_in_training: bool,
}

impl Limit {
    /// The task's, and then the run's own.
    pub fn all_in(config: &Config) -> Result<Vec<Self>, SettingError> {
        let of_task = config.task.iter().flat_map(|task| &task.limits).map(|text| ("task.limits", text));
        let mut limits = Vec::new();
        for (key, text) in of_task.chain(config.limits.iter().map(|text| ("limits", text))) {
            let unusable = |problem: String| SettingError { key, requirement: format!("is not usable: {problem}") };
            let parts = clauses(text).map_err(unusable)?;
            for part in &parts {
                limits.push(Self::new(key, part, (parts.len() == 1).then_some(text)).map_err(unusable)?);
            }
            if parts.is_empty() || limits.len() > MOST_LIMITS {
                return Err(unusable(format!("give from 1 to {MOST_LIMITS} comparisons, such as \"speed >= 3\"")));
            }
        }
        let excludes = |upper: &Self, lower: &Self| {
            upper.name == lower.name && upper.sign > lower.sign && upper.bound < lower.bound
        };
        match limits.iter().find_map(|upper| Some((upper, limits.iter().find(|lower| excludes(upper, lower))?))) {
            Some((upper, lower)) => Err(upper.refuse(&format!("it contradicts `{}`; loosen one", lower.condition))),
            None => Ok(limits),
        }
    }

    fn new(key: &'static str, Clause { name, allowed, bound }: &Clause, text: Option<&String>) -> Result<Self, String> {
        let (sign, symbol) = match allowed[0] {
            Less => (1.0, "<"),
            Greater => (-1.0, ">"),
            Equal => return Err(format!("no figure is met exactly; give a range, as in \"1 <= {name} <= 1.1\"")),
        };
        if name == FALL_RATE && (sign < 0.0 || !(0.0..=1.0).contains(bound)) {
            return Err("`fall_rate` takes an upper bound from 0 to 1, as in \"fall_rate <= 0.02\"".into());
        }
        let written = || format!("{name} {symbol}{} {bound}", if allowed.len() > 1 { "=" } else { "" });
        let condition = text.map_or_else(written, |text| text.trim().into());
        Ok(Self { condition, key, name: name.clone(), sign, bound: *bound })
    }

    pub fn is_on_falls(&self) -> bool {
        self.name == FALL_RATE
    }

    pub fn refuse(&self, problem: &str) -> SettingError {
        SettingError { key: self.key, requirement: format!("cannot be `{}`: {problem}", self.condition) }
    }

    /// The place among `objectives` of the one that it names, and the sign that turns that into its figure.
    pub fn objective(&self, objectives: &[String]) -> Option<(usize, f64)> {
        let sense = |own: &String| match own.strip_prefix("minus_") {
            Some(name) => (name == self.name).then_some(-1.0),
            None => (*own == self.name).then_some(1.0),
        };
        objectives.iter().enumerate().find_map(|(index, own)| Some((index, sense(own)?)))
    }

    /// Refuses a limit on anything but one of `objectives`.
    pub fn require_objective(&self, objectives: &[String]) -> Result<(), SettingError> {
        let names: Vec<&str> = objectives.iter().map(|own| own.strip_prefix("minus_").unwrap_or(own)).collect();
        let problem = || {
            let hint = suggestion(&self.name, names.clone());
            self.refuse(&format!("only an objective has a gradient to meet it by ({}){hint}", names.join(", ")))
        };
        self.objective(objectives).map(drop).ok_or_else(problem)
    }

    /// The figure's mean, and how far its 95% interval reaches from there. A rate's is wide even when nothing happened,
    /// so is not used.
    pub fn measured(&self, objectives: &[String], evaluation: &Evaluation) -> [f64; 2] {
        let metric = evaluation.metrics.iter().find(|own| own.name == self.name).map(|own| (&own.estimate, 1.0));
        let objective = || self.objective(objectives).map(|(index, sense)| (&evaluation.objectives[index], sense));
        let Some((Estimate { mean, interval, .. }, sense)) = metric.or_else(objective) else { return [f64::NAN, 0.0] };
        let interval = interval.filter(|_| !self.name.ends_with("_rate"));
        [sense * mean, interval.map_or(0.0, |[low, high]| (high - low) / 2.0)]
    }

    /// By how much `value` breaks it.
    pub fn excess(&self, value: f64) -> f64 {
        self.sign * (value - self.bound)
    }

    pub fn score(&self, objectives: &[String], [train, test]: [&Evaluation; 2], price: Option<f64>) -> LimitScore {
        let [in_training, value] = [train, test].map(|own| self.measured(objectives, own)[0]);
        let [met_in_training, met] = [in_training, value].map(|own| self.excess(own) <= ROUNDING * self.bound.abs());
        LimitScore { condition: self.condition.clone(), value, met, price, met_in_training }
    }
}

/// Replaces each bound that is a formula of the robot, as in `power <= 6 * mass`, by the number that `constant` finds
/// for it. Returns a line for each.
pub fn work_out_bounds(config: &mut Config, constant: impl Fn(&str) -> Option<f64>) -> Vec<String> {
    let work_out = |text: &mut String| {
        let (figure, formula) = text.split_at(text.rfind(['<', '>', '='])? + 1);
        let bound = constant(formula).filter(|_| clauses(text).is_err())?;
        let worked_out = format!("{figure} {}", format!("{bound:.2e}").parse().unwrap_or(bound));
        let line = format!("For this robot, the limit `{text}` is `{worked_out}`.");
        *text = worked_out;
        Some(line)
    };
    config.task.iter_mut().flat_map(|task| &mut task.limits).chain(&mut config.limits).filter_map(work_out).collect()
}

impl LimitScore {
    pub(crate) fn warning(&self) -> Option<String> {
        let advice = match self.met_in_training {
            true => "It is met on the training sample, so tighten it a little, or train on more samples.",
            false => "This is the nearest solution that was found. Train for longer, or loosen the limit.",
        };
        let Self { condition, value, .. } = self;
        (!self.met)
            .then(|| format!("Warning: `{condition}` is not met: held out, it is {}. {advice}", number(*value, 5)))
    }
}
