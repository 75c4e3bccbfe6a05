//! The limits that a run has to meet, and whether a solution meets them.

use std::cmp::Ordering::{Equal, Greater, Less};

use gaitfront_envs::{Estimate, Evaluation, SettingError};
use serde::{Deserialize, Deserializer, Serialize};

use super::falls::{self, FALL_RATE};
use crate::config::Config;
use crate::config::comparison::{Clause, clauses};
use crate::text::{number, own_sense, suggestion};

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
    /// Whether the inequality is strict.
    pub is_strict: bool,
    /// The share of episodes that may fall.
    most_falls: f64,
}

/// A solution's result on one limit.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct LimitScore {
    /// The limit, such as `speed >= 3`.
    pub condition: String,
    /// The figure's mean on the held-out samples, or NaN if they have none.
    #[serde(deserialize_with = "null_as_nan")]
    pub value: f64,
    /// Whether that meets the limit, in episodes of which few enough fall.
    pub met: bool,
    /// The share of the episodes that fall, if that is too many for the limit to count as met.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub fall_rate: Option<f64>,
    /// The Lagrange multiplier: how much the weighted objectives that no limit names would fall, for each unit that the
    /// limit was loosened. Only SAA-RMGDA finds one.
    pub price: Option<f64>,
    /// Whether it is met on the training sample.
    #[serde(skip)]
    met_in_training: bool,
}

fn null_as_nan<'a, D: Deserializer<'a>>(from: D) -> Result<f64, D::Error> {
    Ok(Option::deserialize(from)?.unwrap_or(f64::NAN))
}

impl Limit {
    /// The task's, and then the run's own.
    pub fn all_in(config: &Config) -> Result<Vec<Self>, SettingError> {
        let of_task = config.task.iter().flat_map(|task| &task.limits).map(|text| ("task.limits", text));
        let (mut limits, most_falls) = (Vec::new(), falls::allowed(config));
        for (key, text) in of_task.chain(config.limits.iter().map(|text| ("limits", text))) {
            let unusable = |problem: String| SettingError { key, requirement: format!("is not usable: {problem}") };
            let parts = clauses(text).map_err(unusable)?;
            for part in &parts {
                limits.push(Self::new(key, part, (parts.len() == 1).then_some(text), most_falls).map_err(unusable)?);
            }
            if parts.is_empty() || limits.len() > MOST_LIMITS {
                return Err(unusable(format!("give from 1 to {MOST_LIMITS} comparisons, such as \"speed >= 3\"")));
            }
        }
        let excludes = |upper: &Self, lower: &Self| {
            let has_room =
                upper.bound > lower.bound || (upper.bound == lower.bound && !upper.is_strict && !lower.is_strict);
            upper.name == lower.name && upper.sign > lower.sign && !has_room
        };
        match limits.iter().find_map(|upper| Some((upper, limits.iter().find(|lower| excludes(upper, lower))?))) {
            Some((upper, lower)) => Err(upper.refuse(&format!("it contradicts `{}`; loosen one", lower.condition))),
            None => Ok(limits),
        }
    }

    fn new(
        key: &'static str,
        Clause { name, allowed, bound }: &Clause,
        text: Option<&String>,
        most_falls: f64,
    ) -> Result<Self, String> {
        let (sign, symbol) = match allowed[0] {
            Less => (1.0, "<"),
            Greater => (-1.0, ">"),
            Equal => return Err(format!("no figure is met exactly; give a range, as in \"1 <= {name} <= 1.1\"")),
        };
        if name == FALL_RATE && (sign < 0.0 || !(0.0..=1.0).contains(bound)) {
            return Err("`fall_rate` takes an upper bound from 0 to 1, as in \"fall_rate <= 0.02\"".into());
        }
        let is_strict = !allowed.contains(&Equal);
        let written = || format!("{name} {symbol}{} {bound}", if is_strict { "" } else { "=" });
        let condition = text.map_or_else(written, |text| text.trim().into());
        Ok(Self { condition, key, name: name.clone(), sign, bound: *bound, is_strict, most_falls })
    }

    pub fn is_on_falls(&self) -> bool {
        self.name == FALL_RATE
    }

    pub fn refuse(&self, problem: &str) -> SettingError {
        SettingError { key: self.key, requirement: format!("cannot be `{}`: {problem}", self.condition) }
    }

    /// The place among `objectives` of the one that it names, and the sign that turns that into its figure.
    pub fn objective(&self, objectives: &[String]) -> Option<(usize, f64)> {
        let mut senses = objectives.iter().map(|objective| own_sense(objective)).enumerate();
        senses.find_map(|(index, (name, sense))| (name == self.name).then_some((index, sense)))
    }

    /// Refuses a limit on anything but one of `objectives`.
    pub fn require_objective(&self, objectives: &[String]) -> Result<(), SettingError> {
        let names: Vec<&str> = objectives.iter().map(|objective| own_sense(objective).0).collect();
        let problem = || {
            let hint = suggestion(&self.name, names.clone());
            self.refuse(&format!("only an objective has a gradient to meet it by ({}){hint}", names.join(", ")))
        };
        self.objective(objectives).map(drop).ok_or_else(problem)
    }

    /// The figure's mean, and the half-width of its 95% interval. A rate's is wide even when nothing happened,
    /// so is not used.
    pub fn measured(&self, objectives: &[String], evaluation: &Evaluation) -> [f64; 2] {
        let metric =
            evaluation.metrics.iter().find(|metric| metric.name == self.name).map(|metric| (&metric.estimate, 1.0));
        let objective = || self.objective(objectives).map(|(index, sense)| (&evaluation.objectives[index], sense));
        let Some((Estimate { mean, interval, .. }, sense)) = metric.or_else(objective) else { return [f64::NAN, 0.0] };
        let interval = interval.filter(|_| !self.name.ends_with("_rate"));
        [sense * mean, interval.map_or(0.0, |[low, high]| (high - low) / 2.0)]
    }

    /// By how much `value` breaks it.
    pub fn violation(&self, value: f64) -> f64 {
        self.sign * (value - self.bound)
    }

    /// By how much the fall rate exceeds the most that this limit allows.
    fn fall_violation(&self, evaluation: &Evaluation) -> f64 {
        (falls::rate(evaluation) - self.most_falls).max(0.0)
    }

    fn is_met(&self, objectives: &[String], evaluation: &Evaluation) -> bool {
        let violation = self.violation(self.measured(objectives, evaluation)[0]);
        let holds = if self.is_strict { violation < 0.0 } else { violation <= ROUNDING * self.bound.abs() };
        holds && self.fall_violation(evaluation) == 0.0
    }

    /// A solution's result on this limit, without a multiplier yet.
    pub fn score(&self, objectives: &[String], test: &Evaluation, train: Option<&Evaluation>) -> LimitScore {
        LimitScore {
            condition: self.condition.clone(),
            value: self.measured(objectives, test)[0],
            met: self.is_met(objectives, test),
            fall_rate: (self.fall_violation(test) > 0.0 && !self.is_on_falls()).then(|| falls::rate(test)),
            price: None,
            met_in_training: train.is_some_and(|train| self.is_met(objectives, train)),
        }
    }
}

/// Replaces each bound that is a formula of the robot, as in `power <= 6 * mass`, by the number that `constant` finds
/// for it. Returns a line for each.
pub(crate) fn work_out_bounds(config: &mut Config, constant: impl Fn(&str) -> Option<f64>) -> Vec<String> {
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
    /// Those that a run's stored `results` list.
    #[doc(hidden)]
    pub fn all_in(results: &serde_json::Value) -> Vec<Self> {
        Vec::deserialize(&results["limits"]).unwrap_or_default()
    }

    /// Why it is not met, if it is not.
    fn miss(&self) -> Option<String> {
        let reason = match self.fall_rate {
            Some(rate) => format!("the robot falls in {:.1}% of the held-out episodes", 100.0 * rate),
            None if self.value.is_nan() => "held out, it has no value".into(),
            None => format!("held out, it is {}", number(self.value, 5)),
        };
        (!self.met).then(|| format!("`{}` is not met: {reason}", self.condition))
    }

    /// A line for each of `limits` that is not met, or one for them all if the robot falls too often.
    #[doc(hidden)]
    pub fn warnings(limits: &[Self]) -> Vec<String> {
        let warning = |limit: &Self| {
            let advice = match limit {
                Self { fall_rate: Some(_), .. } => {
                    "Train for longer, or allow that many falls with a limit on `fall_rate`."
                }
                Self { met_in_training: true, .. } => {
                    "It is met on the training sample, so tighten it a little, or train on more samples."
                }
                _ => "This is the nearest solution that was found. Train for longer, or loosen the limit.",
            };
            limit.miss().map(|miss| format!("Warning: {miss}. {advice}"))
        };
        let (fallen, upright): (Vec<_>, Vec<_>) = limits.iter().partition(|limit| limit.fall_rate.is_some());
        let all = fallen.first().map(|first| Self {
            condition: fallen.iter().map(|limit| limit.condition.as_str()).collect::<Vec<_>>().join(" and "),
            ..(*first).clone()
        });
        all.iter().chain(upright).filter_map(warning).collect()
    }
}
