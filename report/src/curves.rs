//! Learning curves: what a run's `metrics.csv` looks like.

use gaitfront_train::front::own_sense;
use gaitfront_train::run::History;
use gaitfront_train::{Error, Result};

use crate::chart::{Figure, Line, Panel, Pen};
use crate::labels;
use crate::seeds::{Group, caption, median_curve};

/// One run's curves, or several groups' over each other.
pub fn curves(groups: &[Group]) -> Result<Figure> {
    let read = |group: &Group| group.runs.iter().map(|run| History::read(&run.folder)).collect::<Result<Vec<_>>>();
    let (histories, first) = (groups.iter().map(read).collect::<Result<Vec<_>>>()?, groups[0].runs[0]);
    let (objectives, config) = (histories[0][0].objectives(), &first.settings.config);
    if let Some(odd) = histories.iter().position(|group| group[0].objectives() != objectives) {
        let problem = format!("its objectives are not those of {}; plot it apart", first.folder.display());
        return Err(Error::in_file(&groups[odd].runs[0].folder, problem));
    }
    let (sheet, mut panels) = (Sheet { histories: &histories }, Vec::new());
    for (name, number) in objectives.iter().zip(1..) {
        let ((label, sign), figure) = (labels::of_objective(config, name), labels::with_unit(own_sense(name).0, ""));
        let title = if *name == format!("f{number}") { format!("F{number}") } else { format!("F{number}: {figure}") };
        panels.push(Panel { title, up: Some(label), ..sheet.by_split(&format!("objective_{name}"), sign) });
    }
    let repeats = |metric: &str| objectives.iter().any(|name| own_sense(name).0 == metric);
    for metric in histories[0][0].metrics().into_iter().filter(|metric| !repeats(metric)) {
        let spans = if metric.ends_with("_rate") { vec![0.0, 1.0] } else { Vec::new() };
        let (title, up) = (labels::with_unit(metric, ""), Some(labels::of_metric(config, metric)));
        panels.push(Panel { title, up, spans, ..sheet.by_split(metric, 1.0) });
    }
    panels.push(sheet.of_optimiser("‖d‖: length of the direction", "direction_norm"));
    if config.task.is_none() {
        panels.push(sheet.of_optimiser("Θ: stationarity residual", "residual"));
    }
    panels.push(sheet.lambda(&objectives));
    panels.push(sheet.of_optimiser("σ: inverse step size", "sigma"));
    panels.retain(|panel| panel.lines.iter().any(|line| !line.points.is_empty()));

    let (mut legend, seeds) = (Vec::new(), groups.iter().map(|group| group.runs.len()).max().unwrap_or(1));
    if groups.len() > 1 {
        legend.extend(groups.iter().enumerate().map(|(index, group)| (group.name.clone(), Pen::nth(index))));
    }
    let title = match (groups.len(), seeds) {
        (1, 1) => format!("{}, seed {}", config.environment, config.seed),
        (runs, 1) => format!("{}: {runs} runs", config.environment),
        _ => format!("{}{}", config.environment, caption(seeds)),
    };
    let [train, test] = if groups.len() == 1 { sheet.split_pens(0) } else { [Pen::grey().dashed(), Pen::grey()] };
    legend.extend([("training".to_owned(), train), ("held out".to_owned(), test)]);
    Ok(Figure::new(title, legend, panels))
}

/// A column against `across`, times `sign`, as the median over `histories`.
pub fn median_of<'a>(
    pen: Pen,
    histories: impl Iterator<Item = &'a History>,
    [across, column]: [&str; 2],
    sign: f64,
) -> Line {
    let signed = |history: &History| history.against(across, column).into_iter().map(|[x, y]| [x, sign * y]).collect();
    median_curve(pen, histories.map(signed).collect())
}

struct Sheet<'a> {
    /// For each group, each of its runs'.
    histories: &'a [Vec<History>],
}

impl Sheet<'_> {
    /// The pens for the training and the held-out split. With several groups, colour tells those apart instead.
    fn split_pens(&self, group: usize) -> [Pen; 2] {
        [Pen::nth(if self.histories.len() == 1 { 1 } else { group }).dashed(), Pen::nth(group)]
    }

    fn line(&self, group: usize, pen: Pen, column: &str, sign: f64) -> Line {
        median_of(pen, self.histories[group].iter(), ["iteration", column], sign)
    }

    fn by_split(&self, column: &str, sign: f64) -> Panel {
        let mut lines = Vec::new();
        for group in 0..self.histories.len() {
            let [train, test] = self.split_pens(group);
            lines.push(self.line(group, test, &format!("test_{column}"), sign));
            lines.push(Line { band: Vec::new(), ..self.line(group, train, &format!("train_{column}"), sign) });
        }
        Panel { lines, ..Panel::default() }
    }

    fn of_optimiser(&self, title: &str, column: &str) -> Panel {
        let pen = |group| if self.histories.len() == 1 { Pen::grey() } else { Pen::nth(group) };
        let lines = (0..self.histories.len()).map(|group| self.line(group, pen(group), column, 1.0)).collect();
        Panel { title: title.into(), logarithmic: true, lines, ..Panel::default() }
    }

    fn lambda(&self, objectives: &[&str]) -> Panel {
        let column = |name: &str| format!("lambda_{name}");
        if self.histories.len() > 1 {
            let first = self.of_optimiser("λ: weight of F1", &column(objectives.first().unwrap_or(&"")));
            return Panel { logarithmic: false, spans: vec![0.0, 1.0], ..first };
        }
        let line = |(index, name): (usize, &&str)| {
            let pen = if index % 2 == 1 { Pen::nth(index + 2).dashed() } else { Pen::nth(index + 2) };
            Line { label: Some(format!("F{}", index + 1)), ..self.line(0, pen, &column(name), 1.0) }
        };
        let spans = vec![0.0, (2.0 / objectives.len() as f64).min(1.0)];
        let lines = objectives.iter().enumerate().map(line).collect();
        Panel { title: "λ: weight of each objective".into(), spans, lines, ..Panel::default() }
    }
}
