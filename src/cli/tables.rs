//! Results as text for a terminal.

use std::path::PathBuf;

use gaitfront::envs::Estimate;
use gaitfront::{Front, LimitScore, PointScores, Result, Score, Scores};
use gaitfront_train::run::warnings;
use gaitfront_train::text::{counted, number, own_sense, plain, table};

const MOST_WEIGHTS_SHOWN: usize = 12;
const ROWS_SHOWN: usize = 12;
/// More figures than this do not fit a terminal.
const COLUMNS_SHOWN: usize = 6;

fn interval(estimate: &Estimate) -> String {
    estimate.interval.map(|[low, high]| format!("{} to {}", number(low, 4), number(high, 4))).unwrap_or_default()
}

/// The scores as a table, followed by any warnings.
pub fn of_scores(scores: &Scores) -> String {
    let row = |name: &str, test: &Estimate, train: &Estimate, unit: &str| {
        vec![name.into(), number(test.mean, 4), interval(test), number(train.mean, 4), unit.into()]
    };
    let held_out = format!("held out ({})", scores.test.samples);
    let training = format!("training ({})", scores.train.samples);
    let mut rows = vec![vec![String::new(), held_out, "95% interval".into(), training]];
    for test in &scores.test.metrics {
        let train = scores.train.metrics.iter().find(|train| train.name == test.name);
        rows.extend(train.map(|train| row(&test.name, &test.estimate, &train.estimate, test.unit)));
    }
    let mut differing = Vec::new();
    for (index, (test, train)) in scores.test.objectives.iter().zip(&scores.train.objectives).enumerate() {
        let (name, sign) = own_sense(&scores.names[index]);
        let [test, train] = [test, train].map(|estimate| signed(estimate, sign));
        let is_same = |mean: f64| (mean - test.mean).abs() <= 1e-6 * mean.abs();
        match scores.metric(name) {
            Some(mean) => differing.extend((!is_same(mean)).then(|| format!("{name} {}", number(test.mean, 4)))),
            None if scores.test.metrics.iter().any(|metric| is_same(metric.estimate.mean.copysign(test.mean))) => {}
            None => rows.push(row(name, &test, &train, &format!("objective {}", index + 1))),
        }
    }
    let objectives = (!differing.is_empty()).then(|| {
        format!(
            "\nThose are means over the steps that episodes lasted. The held-out objectives are {}.",
            differing.join(" and ")
        )
    });
    [vec![table(&rows)], objectives.into_iter().collect(), limits(scores), largest_weights(scores), scores.warnings()]
        .concat()
        .join("\n")
}

fn limits(scores: &Scores) -> Vec<String> {
    let mut rows = vec![["limit", "held out", "met", "price"].map(String::from).to_vec()];
    for limit in &scores.limits {
        let met = if limit.fall_rate.is_some() { "no: it falls" } else { yes_or_no(limit.met) };
        let multiplier = limit.price.map(|multiplier| number(multiplier, 3));
        rows.push(vec![plain(&limit.condition), number(limit.value, 4), met.into(), multiplier.unwrap_or_default()]);
    }
    if scores.limits.is_empty() { Vec::new() } else { vec![String::new(), table(&rows)] }
}

fn yes_or_no(is_so: bool) -> &'static str {
    if is_so { "yes" } else { "no" }
}

/// Adds a column on whether each of `points` meets its limits, if they have any, to the last of the `rows`.
fn add_verdicts<'a>(rows: &mut [Vec<String>], points: impl DoubleEndedIterator<Item = &'a PointScores>) {
    for (row, met) in rows.iter_mut().rev().zip(points.rev().filter_map(PointScores::meets_limits)) {
        row.push(yes_or_no(met).into());
    }
    if rows[rows.len() - 1].len() > rows[0].len() {
        rows[0].push("limits met".into());
    }
}

fn signed(estimate: &Estimate, sign: f64) -> Estimate {
    let mut signed = *estimate;
    signed.mean = sign * estimate.mean + 0.0;
    signed.interval = estimate.interval.map(|[low, high]| if sign < 0.0 { [-high, -low] } else { [low, high] });
    signed
}

/// Each point's file, beside its figures.
pub fn of_exports(front: &Front, files: &[PathBuf]) -> String {
    let names: Vec<&str> = front.columns().into_iter().map(|(name, _)| name).take(COLUMNS_SHOWN).collect();
    let mut rows = vec![["file"].iter().chain(&names).map(|name| (*name).to_owned()).collect()];
    for (file, scores) in files.iter().zip(front.scores()) {
        let cells = names.iter().map(|name| scores.get(name).map(|score| number(score.mean, 4)).unwrap_or_default());
        rows.push([file.display().to_string()].into_iter().chain(cells).collect());
    }
    add_verdicts(&mut rows, front.scores().into_iter());
    table(&rows)
}

/// The held-out metrics here and on another engine, given the two engines' names.
pub fn side_by_side(scores: &Scores, other: &Scores, [here, there]: [&str; 2]) -> String {
    let heading = format!("held out ({})", scores.test.samples);
    let mut rows = vec![[&*heading, here, "95% interval", there, "95% interval", "ratio"].map(String::from).to_vec()];
    for metric in &scores.test.metrics {
        let Some(theirs) = other.test.metrics.iter().find(|theirs| theirs.name == metric.name) else { continue };
        let [home, away] = [metric.estimate, theirs.estimate];
        let ratio = if home.mean.abs() > 0.0 { number(away.mean / home.mean, 3) } else { String::new() };
        rows.push(vec![
            metric.name.clone(),
            number(home.mean, 4),
            interval(&home),
            number(away.mean, 4),
            interval(&away),
            ratio,
            metric.unit.into(),
        ]);
    }
    [
        vec![table(&rows)],
        limits(other),
        LimitScore::warnings(&other.limits),
        warnings(here, &scores.test.diagnostics, &[]),
        warnings(there, &other.test.diagnostics, &[]),
    ]
    .concat()
    .join("\n")
}

fn largest_weights(scores: &Scores) -> Vec<String> {
    let mut weights: Vec<_> = scores.weights.iter().filter(|(_, weight)| weight.abs() > 1e-12).collect();
    let zeros = scores.weights.len() - weights.len();
    if weights.len() > MOST_WEIGHTS_SHOWN || zeros > 0 {
        weights.sort_by(|a, b| b.1.abs().total_cmp(&a.1.abs()));
    }
    let heading = match (weights.len(), zeros) {
        (0, _) => return Vec::new(),
        (count, _) if count > MOST_WEIGHTS_SHOWN => {
            format!("Weights, the {MOST_WEIGHTS_SHOWN} largest of {} (`export` writes them all):", scores.weights.len())
        }
        (_, 0) => "Weights:".into(),
        (count, _) => format!("Weights, the {count} of {} that are not zero:", scores.weights.len()),
    };
    let rows = weights.iter().take(MOST_WEIGHTS_SHOWN).map(|(name, weight)| vec![name.clone(), number(*weight, 4)]);
    vec![String::new(), heading, table(&rows.collect::<Vec<_>>())]
}

/// Some of a front's points as a table, followed by its measures and any warnings.
pub fn of_front(front: &Front) -> Result<String> {
    let (knee, scores, mut columns, mut shown) =
        (front.knee()?, front.scores(), front.columns(), front.spread(ROWS_SHOWN));
    columns.truncate(COLUMNS_SHOWN);
    if let Err(place) = shown.binary_search(&knee) {
        shown.insert(place, knee);
    }
    let cell = |score: &Score| match score.interval.filter(|_| !score.name.ends_with("_rate")) {
        Some([low, high]) => format!("{} ± {}", number(score.mean, 4), number((high - low) / 2.0, 1)),
        None => number(score.mean, 4),
    };
    let row = |first: String, cells: Vec<String>| [vec![first], cells].concat();
    let mut rows = vec![row("point".into(), columns.iter().map(|(name, _)| (*name).into()).collect())];
    if columns.iter().any(|(_, unit)| !unit.is_empty()) {
        rows.push(row(String::new(), columns.iter().map(|(_, unit)| (*unit).into()).collect()));
    }
    for point in &shown {
        let cells = columns.iter().map(|(name, _)| scores[*point].get(name).map(cell).unwrap_or_default());
        rows.push(row(format!("{point}{}", if *point == knee { " (knee)" } else { "" }), cells.collect()));
    }
    add_verdicts(&mut rows, shown.iter().map(|point| scores[*point]));
    let ((measures, reference), all) = (front.measures()?, counted(front.points.len(), "point"));
    let samples = front.describe_samples();
    let lines = [
        format!("{} of the {all}, each on {samples}, with 95% intervals:\n", shown.len()),
        table(&rows),
        format!("\n{}.", measures.describe(&reference)),
    ];
    Ok([lines.into(), front.warnings()].concat().join("\n"))
}
