//! An experiment's numbers: every run in `runs.csv`, means in `summary.csv`, and the chosen tables in `tables.md`.

use std::collections::BTreeSet;
use std::path::Path;

use super::outcome::LIMITS_MET;
use super::plan::Plan;
use super::results::{Finished, Results};
use crate::error::Result;
use crate::files;
use crate::front::place;
use crate::statistics::mean_and_deviation;
use crate::text::{self, counted, number, plain};

/// Writes the three files, and returns the tables for a terminal.
pub fn write(plan: &Plan, all: &[Results], folder: &Path) -> Result<String> {
    let mut names: Vec<String> = Vec::new();
    for (name, _) in all.iter().filter_map(|results| results.runs.first()).flat_map(|run| &run.outcome.figures) {
        if !names.contains(name) {
            names.push(name.clone());
        }
    }
    files::replace(&folder.join("runs.csv"), &text::csv(&each_run(all, &names)))?;
    files::replace(&folder.join("summary.csv"), &text::csv(&means(all, &names)))?;

    let usual = |name: &&String| {
        ["seconds", "hypervolume", "sparsity"].contains(&name.as_str())
            || (name.starts_with("test_") && !name.starts_with("test_F_"))
    };
    let usual: Vec<String> = names.iter().filter(usual).cloned().collect();
    let mut tables: Vec<_> =
        plan.tables.iter().map(|table| (&*table.title, &table.columns.names, table.transposed)).collect();
    if tables.is_empty() {
        tables.push(("", &usual, usual.len() > 8));
    }
    let spread = match plan.seeds.len() {
        1 => "One seed.".into(),
        count => format!("Mean ± standard deviation over {}.", counted(count, "seed")),
    };
    let spread = match all.iter().map(|results| plan.seeds.len() - results.runs.len()).sum::<usize>() {
        0 => spread,
        missing => format!("{spread} Incomplete: {} did not finish.", counted(missing, "run")),
    };
    let references = all.iter().filter(|results| !results.reference.is_empty()).map(|results| {
        let case = if results.cell.case.is_empty() { String::new() } else { format!(" for {}", results.cell.case) };
        format!(" Hypervolume is held out, and counted from {}{case}.", place(&results.reference))
    });
    let spread = spread + &references.collect::<String>();
    let (mut printed, mut markdown) = (
        format!("{}\n{}\n", plain(&plan.title), plain(&spread)),
        format!("# {}\n\n{}\n", escaped(&plan.title), escaped(&spread)),
    );
    for (title, columns, transposed) in tables {
        let rows = grid(all, if columns.is_empty() { &usual } else { columns }, transposed, plan.seeds.len());
        if !title.is_empty() {
            printed += &format!("\n{}", plain(title));
            markdown += &format!("\n## {}\n", escaped(title));
        }
        printed += &format!("\n{}\n", text::table(&rows));
        let line = |row: &Vec<String>| {
            format!("| {} |\n", row.iter().map(|cell| escaped(cell)).collect::<Vec<_>>().join(" | "))
        };
        markdown += &format!("\n{}|{}\n", line(&rows[0]), "---|".repeat(rows[0].len()));
        markdown.extend(rows[1..].iter().map(line));
    }
    files::replace(&folder.join("tables.md"), markdown.as_bytes())?;
    Ok(printed)
}

fn exact(value: Option<f64>) -> String {
    value.map(|value| format!("{value:?}")).unwrap_or_default()
}

fn each_run(all: &[Results], names: &[String]) -> Vec<Vec<String>> {
    let has_limits = names.iter().any(|name| name == LIMITS_MET);
    let mut rows = vec![[&["case", "method", "seed"].map(String::from), names].concat()];
    rows[0].extend(has_limits.then(|| "missed_limits".into()));
    for Results { cell, runs, .. } in all {
        for Finished { outcome, .. } in runs {
            let keys = [cell.case.clone(), cell.method.clone(), outcome.seed.to_string()];
            let figures = names.iter().map(|name| exact(outcome.get(name)));
            rows.push(
                keys.into_iter().chain(figures).chain(has_limits.then(|| outcome.missed.join(" and "))).collect(),
            );
        }
    }
    rows
}

fn means(all: &[Results], names: &[String]) -> Vec<Vec<String>> {
    let mut rows = vec![["case", "method", "figure", "runs", "mean", "sd", "min", "max"].map(String::from).to_vec()];
    for (results, name) in all.iter().flat_map(|results| names.iter().map(move |name| (results, name))) {
        let sample = results.sample(name);
        let Some((mean, deviation)) = mean_and_deviation(&sample) else { continue };
        let keys = [results.cell.case.clone(), results.cell.method.clone(), name.clone(), sample.len().to_string()];
        let [least, most] = [f64::min, f64::max].map(|pick| sample.iter().copied().reduce(pick));
        rows.push([keys, [Some(mean), deviation, least, most].map(exact)].concat());
    }
    rows
}

/// A header and then a row for each cell, or the transpose of that.
fn grid(all: &[Results], columns: &[String], transposed: bool, seeds: usize) -> Vec<Vec<String>> {
    let keys = |results: &Results| match transposed {
        true => vec![results.cell.label()],
        false => vec![results.cell.case.clone(), results.cell.method.clone()],
    };
    let headings = if transposed { vec![String::new()] } else { vec!["case".into(), "method".into()] };
    // Figures that were had by missing a limit do not compare with the others, so no table goes without this column.
    let mut columns: Vec<&str> = columns.iter().map(String::as_str).collect();
    if !columns.contains(&LIMITS_MET) && all.iter().any(|results| !results.sample(LIMITS_MET).is_empty()) {
        columns.push(LIMITS_MET);
    }
    let mut rows = vec![[headings, columns.iter().map(|name| name.replace('_', " ")).collect()].concat()];
    for results in all {
        let cell =
            |name: &&str| if *name == LIMITS_MET { verdict(results) } else { entry(&results.sample(name), seeds) };
        rows.push([keys(results), columns.iter().map(cell).collect()].concat());
    }
    if transposed {
        return (0..rows[0].len()).map(|column| rows.iter().map(|row| row[column].clone()).collect()).collect();
    }
    for column in [1, 0] {
        if rows[1..].iter().all(|row| row[column].is_empty()) {
            rows.iter_mut().for_each(|row| _ = row.remove(column));
        }
    }
    rows
}

/// Whether every run meets its limits. If not: which are missed, and by how many runs.
fn verdict(results: &Results) -> String {
    let missed = || results.runs.iter().flat_map(|run| &run.outcome.missed);
    let describe = |limit: &String| {
        format!("{} of {} miss {limit}", missed().filter(|other| *other == limit).count(), results.runs.len())
    };
    match missed().collect::<BTreeSet<_>>().into_iter().map(describe).collect::<Vec<_>>() {
        _ if results.sample(LIMITS_MET).is_empty() => "–".into(),
        misses if misses.is_empty() => "yes".into(),
        misses => format!("no: {}", misses.join(", ")),
    }
}

/// The mean has as many digits as its deviation leaves meaning in.
fn entry(sample: &[f64], seeds: usize) -> String {
    let Some((mean, deviation)) = mean_and_deviation(sample) else { return "–".into() };
    let shown = match deviation.filter(|deviation| *deviation > 0.0) {
        Some(deviation) if (1e-3..1e6).contains(&mean.abs()) => {
            let decimals = (1.0 - deviation.log10().floor()).clamp(0.0, 7.0) as usize;
            format!("{mean:.decimals$} ± {deviation:.decimals$}")
        }
        Some(deviation) => {
            let digits = (mean.abs().log10().floor() - deviation.log10().floor() + 2.0).clamp(2.0, 7.0);
            format!("{} ± {}", number(mean, digits as usize), number(deviation, 2))
        }
        None if mean.fract() == 0.0 && mean.abs() < 1e9 => format!("{mean}"),
        None => number(mean, 4),
    };
    if sample.len() < seeds { format!("{shown} ({} of {seeds})", sample.len()) } else { shown }
}

/// Text that Markdown shows as it stands.
fn escaped(text: &str) -> String {
    let escape = |letter: char| match letter {
        '<' => "&lt;".into(),
        '&' => "&amp;".into(),
        '\\' | '`' | '*' | '_' | '[' | ']' | '|' | '~' | '$' => format!("\\{letter}"),
        _ => letter.to_string(),
    };
    plain(text).chars().map(escape).collect()
}
