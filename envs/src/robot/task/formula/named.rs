//! Terms that a task defines for itself.

use super::graph::{Formulas, Value};

const UNITS: [&str; 11] = ["m/s", "rad/s", "m", "rad", "s", "kg", "N", "N m", "W", "J", "Hz"];

/// The built-in terms that a task may define for itself, since stored tasks may have.
const REDEFINABLE: &[&str] = &[
    "time",
    "phase",
    "foot_swing_error",
    "foot_swing_load",
    "collision_load",
    "foot_stance_error",
    "forward_speed",
    "left_speed",
    "turn_rate",
    "top_speed",
    "wheels",
    "feet",
    "foot_crossing",
    "foot_twist",
    "is_biped",
    "joint_limit_error",
];

/// Whether `name` is a letter, followed by letters, digits and `_`.
pub(crate) fn is_word(name: &str) -> bool {
    name.starts_with(char::is_alphabetic) && name.chars().all(|c| c.is_alphanumeric() || c == '_')
}

#[derive(Clone, Debug, Default)]
pub(crate) struct NamedTerms {
    formulas: Formulas,
    /// Each one's name, its unit and its value.
    terms: Vec<(String, &'static str, Value)>,
}

impl NamedTerms {
    /// These and the one that `entry` defines, whose formulas `parse` reads.
    pub fn with(
        &self,
        entry: &str,
        parse: impl Fn(&mut Formulas, &str) -> Result<Value, String>,
    ) -> Result<Self, String> {
        let form = "write it as in `error = abs(speed - 3)`, or with a unit as in `error [m/s] = abs(speed - 3)`";
        let (heading, formula) = entry.split_once('=').ok_or(form)?;
        let (name, unit) = match heading.trim().strip_suffix(']').and_then(|rest| rest.split_once('[')) {
            Some((name, unit)) => {
                let known = UNITS.into_iter().find(|candidate| *candidate == unit.trim());
                (
                    name.trim(),
                    known.ok_or_else(|| format!("its unit must be one of {}, or left out", UNITS.join(", ")))?,
                )
            }
            None => (heading.trim(), ""),
        };
        if !is_word(name) || name.starts_with("minus_") {
            return Err(form.into());
        }
        let is_reported = ["fall_rate", "duration", "cost_of_transport"].contains(&name);
        if is_reported || !REDEFINABLE.contains(&name) && parse(&mut Formulas::default(), name).is_ok() {
            return Err(format!("there is a term `{name}` already; choose another name"));
        }
        let mut extended = self.clone();
        let value = parse(&mut extended.formulas, formula)?;
        extended.terms.push((name.into(), unit, value));
        Ok(extended)
    }

    /// Each one's name and unit.
    pub fn headings(&self) -> impl Iterator<Item = (&str, &'static str)> {
        self.terms.iter().map(|(name, unit, _)| (name.as_str(), *unit))
    }

    /// Copies the term `name` into `formulas`, if there is one.
    pub(super) fn get(&self, formulas: &mut Formulas, name: &str) -> Option<Value> {
        let (.., value) = self.terms.iter().find(|(term, ..)| term == name)?;
        Some(Value { node: formulas.import(&self.formulas, value.node), ..*value })
    }
}
