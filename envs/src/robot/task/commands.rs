//! Commands: quantities that a scenario draws, and draws again as its episode goes on.

use rand::Rng;

use super::formula::{Formulas, Vocabulary, is_word};
use super::settings::{Task, faulty};
use super::values::{Interval, rounded};
use crate::error::SettingError;
use crate::random::Random;

const FORM: &str = "write it as in `forward = -1.5 to 1.5`, perhaps followed by `, chance 0.9` and `, for local_vx`";

/// A quantity that a scenario asks of the robot.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Command {
    /// Its name in `command(NAME)`.
    pub name: String,
    /// The range that it is drawn from.
    pub range: Interval,
    /// The chance that it is drawn, and not left at zero.
    pub chance: f64,
    /// The formula that is meant to follow it, which reports draw beside it.
    pub followed_by: Option<String>,
}

impl Command {
    /// A range may be given by formulas of the robot's constants. `task` then gets their values in their place.
    pub(super) fn all_in(task: &mut Task, vocabulary: &Vocabulary) -> Result<Vec<Self>, SettingError> {
        let mut commands: Vec<Self> = Vec::new();
        for entry in &mut task.commands {
            *entry = in_numbers(entry, vocabulary).map_err(faulty("task.commands", entry))?;
            let command = Self::parse(entry).map_err(faulty("task.commands", entry))?;
            if commands.iter().any(|other| other.name == command.name) {
                return Err(faulty("task.commands", entry)("another command has its name; rename one".into()));
            }
            commands.push(command);
        }
        Ok(commands)
    }

    fn parse(entry: &str) -> Result<Self, String> {
        let number = |text: &str| text.trim().parse::<f64>().ok().filter(|value| value.abs() <= 1e6).ok_or(FORM);
        let (name, rest) = entry.split_once('=').filter(|(name, _)| is_word(name.trim())).ok_or(FORM)?;
        let (range, mut rest) = rest.split_once(',').unwrap_or((rest, ""));
        let (least, most) = range.split_once(" to ").ok_or(FORM)?;
        let (range, mut chance) = (Interval::from([number(least)?, number(most)?]), 1.0);
        if let Some(after) = rest.trim_start().strip_prefix("chance ") {
            let chance_text;
            (chance_text, rest) = after.split_once(',').unwrap_or((after, ""));
            chance = number(chance_text)?;
        }
        if range.least > range.most || !(0.0..=1.0).contains(&chance) {
            return Err("its range must go from the least to the most, and its chance lie from 0 to 1".into());
        }
        let followed_by = match rest.trim() {
            "" => None,
            text => Some(text.strip_prefix("for ").ok_or(FORM)?.trim().into()),
        };
        Ok(Self { name: name.trim().into(), range, chance, followed_by })
    }

    pub(crate) fn draw(&self, random: &mut Random) -> f64 {
        let value = self.range.draw(random);
        if random.random_bool(self.chance) { value } else { 0.0 }
    }

    /// Its greatest size, or 1 if it is always zero.
    pub(crate) fn magnitude(&self) -> f64 {
        Some(self.range.least.abs().max(self.range.most.abs())).filter(|largest| *largest > 0.0).unwrap_or(1.0)
    }
}

/// `text` before its first comma outside of brackets, and from there on.
fn up_to_comma(text: &str) -> (&str, &str) {
    let is_outside_brackets = |at: &usize| text[..*at].matches('(').count() == text[..*at].matches(')').count();
    text.split_at(text.match_indices(',').map(|(at, _)| at).find(is_outside_brackets).unwrap_or(text.len()))
}

/// `entry` with a number for each end of its range, and for its chance.
fn in_numbers(entry: &str, vocabulary: &Vocabulary) -> Result<String, String> {
    let (name, rest) = entry.split_once('=').ok_or(FORM)?;
    let (range, options) = up_to_comma(rest);
    let ends: [&str; 2] = range.split_once(" to ").ok_or(FORM)?.into();
    let value = |end: &str| {
        if end.trim().parse::<f64>().is_ok() {
            return Ok(end.trim().to_owned());
        }
        let constant =
            Formulas::default().parse(end, vocabulary).map_err(|problem| format!("{problem}; {FORM}"))?.constant;
        constant
            .map(|value| rounded(value).to_string())
            .ok_or_else(|| format!("`{}` is no constant of the robot; {FORM}", end.trim()))
    };
    let options = match options.get(1..).and_then(|rest| rest.trim_start().strip_prefix("chance ")) {
        Some(after) => {
            let (chance, rest) = up_to_comma(after);
            format!(", chance {}{rest}", value(chance)?)
        }
        None => options.into(),
    };
    Ok(format!("{name}= {} to {}{options}", value(ends[0])?, value(ends[1])?))
}
