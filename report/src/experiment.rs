//! An experiment's figures: each method's curve in a panel for each case, and box plots over the seeds.

use std::path::{Path, PathBuf};

use gaitfront_train::Result;
use gaitfront_train::experiment::{Plan, Results};
use gaitfront_train::statistics::quantile;
use gaitfront_train::text::file_name;

use crate::chart::{Figure, Line, Panel, Pen, Sample};

/// Draws each figure as SVG and PNG, and returns the PNG files. A plan with none gets the curve of ‖d‖.
pub fn write(plan: &Plan, all: &[Results], folder: &Path) -> Result<Vec<PathBuf>> {
    let mut methods: Vec<&str> = Vec::new();
    for results in all {
        if !methods.contains(&&*results.cell.method) {
            methods.push(&results.cell.method);
        }
    }
    let sheet = Sheet { all, methods, seeds: plan.seeds.len() };
    let mut figures = Vec::new();
    for wanted in &plan.figures {
        let mut figure = sheet.curves(&wanted.title, &wanted.curves.names, wanted.by_time);
        figure.panels.extend(wanted.boxes.names.iter().map(|name| sheet.boxes(name)));
        figures.push((file_name(&wanted.name), figure));
    }
    if figures.is_empty() {
        figures.push(("convergence".into(), sheet.curves(&plan.title, &["direction_norm".into()], false)));
    }
    let write = |(name, figure): (String, Figure)| {
        let [svg, png] = ["svg", "png"].map(|extension| folder.join(format!("{name}.{extension}")));
        figure.write(&svg).and_then(|()| figure.write(&png)).map(|()| png)
    };
    figures.into_iter().map(write).collect()
}

struct Sheet<'a> {
    all: &'a [Results<'a>],
    methods: Vec<&'a str>,
    seeds: usize,
}

impl Sheet<'_> {
    /// Methods often coincide, so every other one is dashed to let the one beneath show.
    fn pen(&self, method: &str) -> Pen {
        let index = self.methods.iter().position(|other| *other == method).unwrap_or(0);
        if index % 2 == 1 { Pen::nth(index).dashed() } else { Pen::nth(index) }
    }

    fn cases(&self) -> impl Iterator<Item = &[Results<'_>]> {
        self.all.chunk_by(|a, b| a.cell.case == b.cell.case)
    }

    fn curves(&self, title: &str, columns: &[String], by_time: bool) -> Figure {
        let mut panels = Vec::new();
        for column in columns {
            let (name, logarithmic) = match column.as_str() {
                "direction_norm" => ("‖d‖".into(), true),
                "residual" => ("Θ".into(), true),
                "sigma" => ("σ".into(), true),
                other => (other.replace('_', " "), other.ends_with("nmse")),
            };
            for case in self.cases() {
                let line = |results: &Results| Line {
                    label: None,
                    pen: self.pen(&results.cell.method),
                    points: median_curve(results, column, by_time),
                };
                let title =
                    if case[0].cell.case.is_empty() { name.clone() } else { format!("{}: {name}", case[0].cell.case) };
                let (lines, across) = (case.iter().map(line).collect(), by_time.then(|| "seconds".into()));
                panels.push(Panel { title, logarithmic, lines, across, ..Panel::default() });
            }
        }
        let named = self.methods.iter().filter(|method| !method.is_empty());
        let legend = named.map(|method| ((*method).to_owned(), self.pen(method))).collect();
        let title = match (self.seeds, columns.is_empty()) {
            (1, _) => title.into(),
            (count, true) => format!("{title} ({count} seeds)"),
            (count, false) => format!("{title} (median of {count} seeds)"),
        };
        Figure { title, legend, panels }
    }

    fn boxes(&self, name: &str) -> Panel {
        let sample = |results: &Results| Sample { pen: self.pen(&results.cell.method), values: results.sample(name) };
        let boxes = self.cases().map(|case| (case[0].cell.case.clone(), case.iter().map(sample).collect())).collect();
        Panel { title: name.replace('_', " "), boxes, across: Some(String::new()), ..Panel::default() }
    }
}

/// The median over the seeds of each measurement that all of them reached.
fn median_curve(results: &Results, column: &str, by_time: bool) -> Vec<[f64; 2]> {
    let curves: Vec<_> = results
        .runs
        .iter()
        .map(|(_, history)| history.against(if by_time { "seconds" } else { "iteration" }, column))
        .collect();
    let median =
        |row: usize, axis: usize| quantile(&curves.iter().map(|curve| curve[row][axis]).collect::<Vec<_>>(), 0.5);
    let rows = curves.iter().map(Vec::len).min().unwrap_or(0);
    (0..rows).filter_map(|row| Some([median(row, 0)?, median(row, 1)?])).collect()
}
