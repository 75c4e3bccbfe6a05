//! An experiment's figures: each method's curve or front in a panel for each case, and box plots over the seeds.

use std::path::{Path, PathBuf};

use gaitfront_train::Result;
use gaitfront_train::config::Config;
use gaitfront_train::experiment::{FigurePlan, Plan, Results};
use gaitfront_train::run::Run;
use gaitfront_train::text::file_name;

use crate::chart::{Figure, Layout, Panel, Pen, Sample};
use crate::curves::median_of;
use crate::fronts::Comparison;
use crate::labels;
use crate::seeds::{Group, caption};

/// Draws each figure as SVG, PDF and PNG. Returns the PNG files, and a line for each figure that lacks some panels.
///
/// A plan with none gets its fronts, or else the curve of ‖d‖.
pub fn write(plan: &Plan, all: &[Results], folder: &Path) -> Result<(Vec<PathBuf>, Vec<String>)> {
    let mut methods: Vec<&str> = Vec::new();
    for results in all {
        if !methods.contains(&&*results.cell.method) {
            methods.push(&results.cell.method);
        }
    }
    let (sheet, mut pictures, mut notes) = (Sheet { all, methods, seeds: plan.seeds.len() }, Vec::new(), Vec::new());
    let usual = FigurePlan::usual(&plan.title, runs_of(all).any(Run::is_front));
    for wanted in if plan.figures.is_empty() { std::slice::from_ref(&usual) } else { &plan.figures } {
        let mut figure = sheet.figure(wanted)?;
        let left_out = figure.arrange(&Layout { size: wanted.size, ..Layout::default() })?;
        notes.extend(left_out.map(|line| format!("{}: {line}", file_name(&wanted.name))));
        let paths =
            ["png", "svg", "pdf"].map(|extension| folder.join(format!("{}.{extension}", file_name(&wanted.name))));
        let svg = figure.to_svg()?;
        paths.iter().try_for_each(|path| svg.write(path))?;
        pictures.push(paths[0].clone());
    }
    Ok((pictures, notes))
}

fn runs_of<'a>(all: &'a [Results]) -> impl Iterator<Item = &'a Run> {
    all.iter().flat_map(|results| &results.runs).map(|seed| &seed.run)
}

fn label_of(all: &[Results], column: &str) -> (String, f64) {
    let config: Option<&Config> = runs_of(all).next().map(|run| &run.settings.config);
    config.map_or((labels::with_unit(column, ""), 1.0), |config| labels::of_column(config, column))
}

struct Sheet<'a> {
    all: &'a [Results<'a>],
    methods: Vec<&'a str>,
    seeds: usize,
}

impl Sheet<'_> {
    /// Methods often coincide, so every other one is dashed to let the one beneath show.
    fn pen(&self, results: &Results) -> Pen {
        Self::nth_pen(self.methods.iter().position(|other| *other == results.cell.method).unwrap_or(0))
    }

    fn nth_pen(index: usize) -> Pen {
        if index % 2 == 1 { Pen::nth(index).dashed() } else { Pen::nth(index) }
    }

    fn cases(&self) -> impl Iterator<Item = &[Results<'_>]> {
        self.all.chunk_by(|a, b| a.cell.case == b.cell.case)
    }

    fn figure(&self, wanted: &FigurePlan) -> Result<Figure> {
        let mut panels = Vec::new();
        let mut add = |case: &[Results], of_case: Vec<Panel>| {
            panels.extend(of_case.into_iter().map(|panel| Panel { title: case[0].cell.case.clone(), ..panel }));
        };
        for case in self.cases().filter(|_| wanted.fronts) {
            add(case, self.fronts(case)?.map(|fronts| fronts.panels()).transpose()?.unwrap_or_default());
        }
        for column in &wanted.curves.names {
            for case in self.cases() {
                match self.fronts(case)?.filter(|_| column == "hypervolume") {
                    Some(fronts) => add(case, vec![fronts.growth()?]),
                    None => add(case, vec![self.curves(case, column, wanted.by_time)]),
                }
            }
        }
        let spread = match (self.seeds, panels.is_empty()) {
            (count @ 2.., true) => format!(" ({count} seeds)"),
            (count, _) => caption(count),
        };
        panels.extend(wanted.boxes.names.iter().map(|name| self.boxes(name)));
        let named = self.methods.iter().enumerate().filter(|(_, method)| !method.is_empty());
        let legend = named.map(|(index, method)| ((*method).to_owned(), Self::nth_pen(index))).collect();
        // On paper, that is for the caption to say.
        let title = if wanted.title.is_empty() || wanted.size.is_some() {
            wanted.title.clone()
        } else {
            wanted.title.clone() + &spread
        };
        Ok(Figure::new(title, legend, panels))
    }

    /// There are none unless one of the case's runs is a front.
    fn fronts<'a>(&self, case: &'a [Results]) -> Result<Option<Comparison<'a>>> {
        let group = |results: &'a Results| Group {
            name: String::new(),
            runs: results.runs.iter().map(|seed| &seed.run).collect(),
        };
        let (groups, pens): (Vec<_>, Vec<_>) = case.iter().map(|results| (group(results), self.pen(results))).unzip();
        runs_of(case)
            .any(Run::is_front)
            .then(|| Ok(Comparison::new(&groups, &[])?.with_pens(pens.into_iter())))
            .transpose()
    }

    fn curves(&self, case: &[Results], column: &str, by_time: bool) -> Panel {
        let ((label, sign), across) = (label_of(case, column), if by_time { "seconds" } else { "iteration" });
        let line = |results: &Results| {
            median_of(self.pen(results), results.runs.iter().map(|seed| &seed.history), [across, column], sign)
        };
        Panel {
            logarithmic: ["direction_norm", "residual", "sigma"].contains(&column) || column.ends_with("nmse"),
            lines: case.iter().map(line).collect(),
            across: by_time.then(|| "time (s)".into()),
            up: Some(label),
            ..Panel::default()
        }
    }

    fn boxes(&self, name: &str) -> Panel {
        let sample = |results: &Results| Sample { pen: self.pen(results), values: results.sample(name) };
        let boxes = self.cases().map(|case| (case[0].cell.case.clone(), case.iter().map(sample).collect())).collect();
        Panel { up: Some(label_of(self.all, name).0), boxes, across: Some(String::new()), ..Panel::default() }
    }
}
