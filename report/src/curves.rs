//! Learning curves: what a run's `metrics.csv` looks like.

use gaitfront_train::run::{History, Run};
use gaitfront_train::{Error, Result};

use crate::chart::{Figure, Line, Panel, Pen};

/// One run's curves, or several runs' over each other.
pub fn curves(runs: &[&Run]) -> Result<Figure> {
    let histories = runs.iter().map(|run| History::read(&run.folder)).collect::<Result<Vec<_>>>()?;
    let objectives = histories[0].objectives();
    if let Some(odd) = histories.iter().position(|history| history.objectives() != objectives) {
        let problem = format!("its objectives are not those of {}; plot it apart", runs[0].folder.display());
        return Err(Error::in_file(&runs[odd].folder, problem));
    }
    let sheet = Sheet { histories: &histories };
    let mut panels = Vec::new();
    for (name, number) in objectives.iter().zip(1..) {
        let title = if *name == format!("f{number}") {
            format!("F{number}")
        } else {
            format!("F{number}: {}", name.replace('_', " "))
        };
        panels.push(sheet.by_split(title, &format!("objective_{name}")));
    }
    let metrics = histories[0].metrics().into_iter();
    let repeats = |metric: &str| objectives.iter().any(|name| name.trim_start_matches("minus_") == metric);
    for metric in metrics.filter(|metric| !repeats(metric)) {
        let spans = if metric.ends_with("_rate") { vec![0.0, 1.0] } else { Vec::new() };
        panels.push(Panel { spans, ..sheet.by_split(metric.replace('_', " "), metric) });
    }
    panels.push(sheet.of_optimiser("‖d‖: length of the direction", "direction_norm"));
    if runs[0].settings.config.task.is_none() {
        panels.push(sheet.of_optimiser("Θ: stationarity residual", "residual"));
    }
    panels.push(sheet.lambda(&objectives));
    panels.push(sheet.of_optimiser("σ: inverse step size", "sigma"));
    panels.retain(|panel| panel.lines.iter().any(|line| !line.points.is_empty()));

    let config = &runs[0].settings.config;
    let mut legend = Vec::new();
    let title = if let [_] = runs {
        format!("{}, seed {}", config.environment, config.seed)
    } else {
        legend.extend(runs.iter().enumerate().map(|(index, run)| (run.folder.display().to_string(), Pen::nth(index))));
        format!("{}: {} runs", config.environment, runs.len())
    };
    let [train, test] = if runs.len() == 1 { sheet.split_pens(0) } else { [Pen::grey().dashed(), Pen::grey()] };
    legend.extend([("training".to_owned(), train), ("held out".to_owned(), test)]);
    Ok(Figure { title, legend, panels })
}

struct Sheet<'a> {
    histories: &'a [History],
}

impl Sheet<'_> {
    /// The pens for the training and the held-out split. With several runs, colour tells those apart instead.
    fn split_pens(&self, run: usize) -> [Pen; 2] {
        [Pen::nth(if self.histories.len() == 1 { 1 } else { run }).dashed(), Pen::nth(run)]
    }

    fn by_split(&self, title: String, column: &str) -> Panel {
        let mut lines = Vec::new();
        for (run, history) in self.histories.iter().enumerate() {
            let [train, test] = self.split_pens(run);
            for (split, pen) in [("test", test), ("train", train)] {
                lines.push(Line { label: None, pen, points: history.curve(&format!("{split}_{column}")) });
            }
        }
        Panel { title, lines, ..Panel::default() }
    }

    fn of_optimiser(&self, title: &str, column: &str) -> Panel {
        let pen = |run| if self.histories.len() == 1 { Pen::grey() } else { Pen::nth(run) };
        let line =
            |(run, history): (usize, &History)| Line { label: None, pen: pen(run), points: history.curve(column) };
        let lines = self.histories.iter().enumerate().map(line).collect();
        Panel { title: title.into(), logarithmic: true, lines, ..Panel::default() }
    }

    fn lambda(&self, objectives: &[&str]) -> Panel {
        let column = |name: &str| format!("lambda_{name}");
        let [history] = self.histories else {
            let first = self.of_optimiser("λ: weight of F1", &column(objectives.first().unwrap_or(&"")));
            return Panel { logarithmic: false, spans: vec![0.0, 1.0], ..first };
        };
        let line = |(index, name): (usize, &&str)| {
            let pen = if index % 2 == 1 { Pen::nth(index + 2).dashed() } else { Pen::nth(index + 2) };
            Line { label: Some(format!("F{}", index + 1)), pen, points: history.curve(&column(name)) }
        };
        let spans = vec![0.0, (2.0 / objectives.len() as f64).min(1.0)];
        let lines = objectives.iter().enumerate().map(line).collect();
        Panel { title: "λ: weight of each objective".into(), spans, lines, ..Panel::default() }
    }
}
