//! From a file's text to logs.

use std::ops::Range;

use gaitfront_envs::table::{Table, is_missing};
use gaitfront_envs::{Source, TableFormat};

use super::clock::Clock;
use super::columns::{self, Mapping};
use super::rows::{Channel, Log, Quantity};
use super::units;
use crate::error::Result;
use crate::setup::Setup;

/// The stretches of one recording. `notes` gets a line, which names the file, for each thing that was guessed or left out.
pub fn read(source: &Source, mapping: &Mapping, setup: &Setup, notes: &mut Vec<String>) -> Result<Vec<Log>> {
    let table = Table::read(source, &TableFormat::default())?;
    let mut own = table.notes.clone();
    let columns = columns::find(&table, mapping, setup, &mut own)?;
    let all = || columns.measured.iter().map(|(.., column)| column).chain(&columns.targets).chain([&columns.time]);
    if let Some(empty) =
        all().find(|column| 2 * table.cells(**column).filter(|cell| is_missing(cell)).count() > table.len())
    {
        let row = table.cells(*empty).position(is_missing).unwrap_or_default();
        return Err(table
            .error_at(row, *empty, "has no value, nor have most others there; fill the column or remove it")
            .into());
    }
    let rows: Vec<usize> =
        (0..table.len()).filter(|row| all().all(|column| !is_missing(table.cell(*row, *column)))).collect();
    if rows.len() < table.len() {
        own.push(format!("Left out {} rows that lack a value.", table.len() - rows.len()));
    }
    let clock = Clock::read(&table, columns.time, &rows, &mut own)?;
    let numbers =
        |column: usize| clock.rows.iter().map(|row| Ok(table.number(*row, column)?)).collect::<Result<Vec<f64>>>();
    let channel = |&(quantity, index, column): &_| Ok(Channel { quantity, index, values: numbers(column)? });
    let mut channels = columns.measured.iter().map(channel).collect::<Result<Vec<_>>>()?;
    let targets = columns.targets.iter().map(|column| numbers(*column)).collect::<Result<Vec<_>>>()?;
    units::check(&table, (&columns, &clock.rows, &clock.times), &channels, &targets, setup)?;
    if let Some(first) = channels.iter().position(|channel| channel.quantity == Quantity::RootOrientation) {
        let problem = "begins a quaternion whose length is not 1; give its w, x, y and z";
        let refuse = |row: usize| table.error_at(clock.rows[row], columns.measured[first].2, problem);
        keep_to_one_sign(&mut channels[first..first + 4]).map_err(refuse)?;
    }

    let stretches = clock.stretches();
    let inside = stretches.iter().flat_map(|stretch| stretch.clone().skip(1));
    match inside.map(|index| clock.missing_before(index)).sum::<usize>() {
        0 => {}
        missing => own.push(format!("About {missing} rows are missing, and their targets are interpolated.")),
    }
    if stretches.len() > 1 {
        own.push(format!("Long gaps cut it into {} stretches, which are replayed apart.", stretches.len()));
    }
    notes.extend(own.into_iter().map(|note| format!("{}: {note}", source.name())));
    let log = |rows: Range<usize>| {
        let part = |channel: &Channel| Channel { values: channel.values[rows.clone()].into(), ..*channel };
        let controls = controls(&clock, rows.clone(), &targets, setup);
        Log { times: clock.times[rows.clone()].into(), channels: channels.iter().map(part).collect(), controls }
    };
    Ok(stretches.into_iter().map(log).collect())
}

/// The controls that ask for the `targets` of these `rows`, and of the rows that are missing between them.
fn controls(clock: &Clock, rows: Range<usize>, targets: &[Vec<f64>], setup: &Setup) -> Vec<(f64, Vec<f64>)> {
    let servos: Vec<[f64; 2]> =
        setup.robot.actuators.iter().filter_map(|servo| servo.control_for_target(&setup.robot)).collect();
    let mut controls = Vec::new();
    for row in rows.clone() {
        let missing = if row == rows.start { 0 } else { clock.missing_before(row) };
        for back in (0..=missing).rev() {
            let between = |values: &[f64]| {
                values[row] + (values[row.saturating_sub(1)] - values[row]) * back as f64 / (missing + 1) as f64
            };
            let control =
                |([at_zero, per_target], targets): (&[f64; 2], &Vec<f64>)| at_zero + per_target * between(targets);
            controls.push((between(&clock.times), servos.iter().zip(targets).map(control).collect()));
        }
    }
    controls
}

/// Normalises a quaternion's four channels, and turns each row to the side of the one before. An error has the row.
fn keep_to_one_sign(parts: &mut [Channel]) -> std::result::Result<(), usize> {
    for row in 0..parts[0].values.len() {
        let dot = |other: usize| parts.iter().map(|part| part.values[row] * part.values[other]).sum::<f64>();
        let (length, side) = (dot(row).sqrt(), dot(row.saturating_sub(1)).signum());
        if (length - 1.0).abs() > 0.1 {
            return Err(row);
        }
        parts.iter_mut().for_each(|part| part.values[row] *= side / length);
    }
    Ok(())
}
