//! Whether a log's numbers can be what their columns say.

use std::f64::consts::{PI, TAU};

use gaitfront_envs::quoted;
use gaitfront_envs::table::Table;
use gaitfront_model::JointType;

use super::columns::Columns;
use super::rows::{Channel, Quantity};
use crate::error::Result;
use crate::setup::Setup;

/// A joint gets no further beyond its stop than this share of its range.
const BEYOND: f64 = 0.15;
/// A velocity is within this factor of the rate at which its position changes.
const RATE: f64 = 3.0;

/// `targets` has each actuator's, and `rows` are the table's rows that all these values come from.
pub fn check(
    table: &Table,
    (columns, rows, times): (&Columns, &[usize], &[f64]),
    channels: &[Channel],
    targets: &[Vec<f64>],
    setup: &Setup,
) -> Result<()> {
    let in_degrees = |column: usize| {
        let problem = format!("the column {} is in degrees; give radians", quoted(&table.name(column)));
        Err(table.error_in_header(problem).into())
    };
    let mut named = columns.measured.iter().map(|(.., column)| *column).chain(columns.targets.iter().copied());
    if let Some(column) =
        named.find(|column| ["deg]", "deg)", "°", "deg/s"].iter().any(|unit| table.name(*column).contains(unit)))
    {
        return in_degrees(column);
    }
    let mut beyond = None;
    for (index, (joint, name)) in setup.joints().zip(setup.joint_names()).enumerate() {
        let Some([low, high]) = joint.range else { continue };
        let excess = |value: f64| (low - value).max(value - high) - BEYOND * (high - low);
        let is_in_degrees = |values: &[f64], allowed: f64| {
            joint.kind == JointType::Hinge
                && values.iter().any(|value| excess(*value) > allowed)
                && values.iter().all(|value| excess(value.to_radians()) <= allowed)
                && values.iter().any(|value| value.abs() > TAU)
        };
        let (positions, column) = (&channels[index].values, columns.measured[index].2);
        if is_in_degrees(positions, 0.0) {
            return in_degrees(column);
        }
        if setup.robot.actuators[index].gains()[0] > 0.0 && is_in_degrees(&targets[index], PI) {
            return in_degrees(columns.targets[index]);
        }
        let problem = format!(
            "is far outside the range of `{name}`, {low:.3} to {high:.3}; check that the column is this joint's, in radians, with the file's zero and sign"
        );
        let row = positions.iter().position(|position| excess(*position) > 0.0);
        beyond = beyond.or(row.map(|row| table.error_at(rows[row], column, problem)));
    }
    if let Some(error) = beyond {
        return Err(error.into());
    }
    for (channel, (.., column)) in
        channels.iter().zip(&columns.measured).filter(|(own, _)| own.quantity == Quantity::Velocity)
    {
        match rate_over_velocity(times, &channels[channel.index].values, &channel.values) {
            Some(ratio) if (0.5..2.0).contains(&ratio.to_degrees()) => return in_degrees(*column),
            Some(ratio) if !(1.0 / RATE..RATE).contains(&ratio) => {
                let problem = format!(
                    "the position changes {ratio:.3} times as fast as {} says; check its unit and its sign, and the unit of time",
                    quoted(&table.name(*column))
                );
                return Err(table.error_in_header(problem).into());
            }
            _ => {}
        }
    }
    Ok(())
}

/// The slope of a position's changes against the integrals of its velocity, if those explain most of them.
fn rate_over_velocity(times: &[f64], positions: &[f64], velocities: &[f64]) -> Option<f64> {
    const ROWS: usize = 8;
    let [mut product, mut of_velocity, mut of_position] = [0.0; 3];
    for first in (0..times.len().saturating_sub(ROWS)).step_by(ROWS) {
        let area = |row: usize| velocities[row].midpoint(velocities[row + 1]) * (times[row + 1] - times[row]);
        let (integral, change) =
            ((first..first + ROWS).map(area).sum::<f64>(), positions[first + ROWS] - positions[first]);
        (product, of_velocity, of_position) =
            (product + integral * change, of_velocity + integral.powi(2), of_position + change.powi(2));
    }
    (product.powi(2) > 0.5 * of_velocity * of_position).then(|| product / of_velocity)
}
