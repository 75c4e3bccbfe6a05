//! A run's figures as people think of them: in their own sense, and with their units.

use gaitfront_envs::robot::{Total, unit_of};
use gaitfront_learn::GradientKind;
use gaitfront_train::config::Config;
use gaitfront_train::text::own_sense;

pub fn with_unit(name: &str, unit: &str) -> String {
    format!("{}{}", name.replace('_', " "), if unit.is_empty() { String::new() } else { format!(" ({unit})") })
}

pub fn of_metric(config: &Config, name: &str) -> String {
    with_unit(name, unit(config, name))
}

/// The unit of a robot's term, which may be one of its task's own.
fn unit<'a>(config: &'a Config, term: &str) -> &'a str {
    let Some(task) = &config.task else { return "" };
    let mut headings =
        task.terms.iter().filter_map(|entry| entry.split_once('=')?.0.trim().strip_suffix(']')?.split_once('['));
    headings.find(|(name, _)| name.trim() == term).map_or(unit_of(term), |(_, unit)| unit.trim())
}

/// The label of the objective that is minimised as `name`, and what turns its value into that. It has a unit only if
/// it is the plain mean of one term.
pub fn of_objective(config: &Config, name: &str) -> (String, f64) {
    let (name, sign) = own_sense(name);
    let is_exact = config.training.as_ref().is_some_and(|training| training.gradient() == GradientKind::Exact);
    let entries =
        config.task.iter().filter(|task| task.total != Total::Sum && !is_exact).flat_map(|task| &task.objectives);
    let rests = entries.filter_map(|entry| Some(entry.trim().split_once(char::is_whitespace)?.1));
    let mut named = rests.map(|rest| rest.split_once('=').unwrap_or((rest, rest)));
    let formula = named.find(|(objective, _)| objective.trim() == name).map(|(_, formula)| formula.trim());
    (with_unit(name, formula.map_or("", |term| unit(config, term))), sign)
}

/// The same for a column of `metrics.csv` or a figure of an experiment, such as `test_speed`.
pub fn of_column(config: &Config, column: &str) -> (String, f64) {
    let splits = [("train_", "training"), ("validation_", "validation"), ("test_", "held-out")];
    let Some((split, rest)) = splits.iter().find_map(|(prefix, split)| Some((split, column.strip_prefix(prefix)?)))
    else {
        let label = match column {
            "direction_norm" => "‖d‖".into(),
            "residual" => "Θ".into(),
            "sigma" => "σ".into(),
            "seconds" => "time (s)".into(),
            _ => column
                .strip_prefix("lambda_")
                .map_or(with_unit(column, ""), |objective| format!("λ of {}", with_unit(own_sense(objective).0, ""))),
        };
        return (label, 1.0);
    };
    let (label, sign) = rest
        .strip_prefix("objective_")
        .map_or((of_metric(config, rest), 1.0), |objective| of_objective(config, objective));
    (format!("{split} {label}"), sign)
}
