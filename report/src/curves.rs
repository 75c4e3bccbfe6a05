//! Learning curves: what a run's `metrics.csv` looks like.

use gaitfront_train::constraints::Limit;
use gaitfront_train::run::History;
use gaitfront_train::text::own_sense;
use gaitfront_train::{Error, Result, TERRAIN_LEVEL};

use crate::chart::{Figure, Line, Panel, Pen, Threshold};
use crate::labels;
use crate::seeds::{Group, caption, median_curve};

/// A weight that changes by less than this is constant.
const ROUNDING: f64 = 1e-9;
/// Curves that differ by less than this share of their size look the same.
const UNSEEN: f64 = 1e-3;

/// One run's curves, or several groups' over each other.
pub fn curves(groups: &[Group]) -> Result<Figure> {
    let read = |group: &Group| group.runs.iter().map(|run| History::read(&run.folder)).collect::<Result<Vec<_>>>();
    let (histories, first) = (groups.iter().map(read).collect::<Result<Vec<_>>>()?, groups[0].runs[0]);
    let (objectives, config) = (histories[0][0].objectives(), &first.settings.config);
    if let Some(odd) = histories.iter().position(|group| group[0].objectives() != objectives) {
        let problem = format!("its objectives are not those of {}; plot it apart", first.folder.display());
        return Err(Error::in_file(&groups[odd].runs[0].folder, problem));
    }
    let limits_of = |group: &Group| {
        Limit::all_in(&group.runs[0].settings.config).map_err(|error| Error::in_file(&group.runs[0].folder, error))
    };
    let limits = groups.iter().map(limits_of).collect::<Result<Vec<_>>>()?;
    let sheet = Sheet { histories: &histories, limits: &limits };
    let (mut panels, mut metrics) = (Vec::new(), Vec::new());
    for metric in histories.iter().flat_map(|group| group[0].metrics()) {
        // An objective's panel stands for the metric of its name, unless that has a limit which is on another scale.
        let is_shown = objectives
            .iter()
            .find(|name| own_sense(name).0 == metric)
            .is_some_and(|objective| sheet.thresholds(metric).is_empty() || sheet.equals_its_metric(objective));
        if !is_shown && !metrics.contains(&metric) {
            metrics.push(metric);
        }
    }
    for (name, number) in objectives.iter().zip(1..) {
        let ((label, sign), figure) = (labels::of_objective(config, name), own_sense(name).0);
        let title = match *name == format!("f{number}") {
            true => format!("F{number}"),
            false => format!("F{number}: {}", labels::with_unit(figure, "")),
        };
        let thresholds = if metrics.contains(&figure) { Vec::new() } else { sheet.thresholds(figure) };
        panels.push(Panel { title, up: Some(label), thresholds, ..sheet.by_split(&format!("objective_{name}"), sign) });
    }
    for metric in metrics {
        let spans = if metric.ends_with("_rate") { vec![0.0, 1.0] } else { Vec::new() };
        let (title, up) = (labels::with_unit(metric, ""), Some(labels::of_metric(config, metric)));
        panels.push(Panel { title, up, spans, thresholds: sheet.thresholds(metric), ..sheet.by_split(metric, 1.0) });
    }
    let level = sheet.of_optimiser("terrain level in training", TERRAIN_LEVEL);
    panels.push(Panel { logarithmic: false, spans: vec![1.0, 10.0], ..level });
    panels.push(sheet.of_optimiser("‖d‖: length of the direction", "direction_norm"));
    if config.task.is_none() {
        panels.push(sheet.of_optimiser("Θ: stationarity residual", "residual"));
    }
    panels.extend(sheet.lambda_moves(&objectives).then(|| sheet.lambda(&objectives)));
    panels.push(sheet.of_optimiser("σ: inverse step size", "sigma"));
    panels.retain(|panel| panel.lines.iter().flat_map(|line| &line.points).any(|[_, value]| value.is_finite()));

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
    /// For each group.
    limits: &'a [Vec<Limit>],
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

    /// A line for each limit on `figure`. One that only some groups have takes the colour of the first of them.
    fn thresholds(&self, figure: &str) -> Vec<Threshold> {
        let mut thresholds = Vec::new();
        for (group, limits) in self.limits.iter().enumerate() {
            for limit in limits.iter().filter(|limit| limit.name == figure) {
                let is_same =
                    |other: &Limit| other.name == figure && other.sign == limit.sign && other.bound == limit.bound;
                let has_it = |limits: &Vec<Limit>| limits.iter().any(is_same);
                if !self.limits[..group].iter().any(has_it) {
                    let symbol = [['≥', '>'], ['≤', '<']][usize::from(limit.sign > 0.0)][usize::from(limit.is_strict)];
                    thresholds.push(Threshold {
                        value: limit.bound,
                        label: format!("limit: {symbol} {}", limit.bound),
                        // On the side that breaks the limit, which a curve leaves.
                        is_label_above: limit.sign > 0.0,
                        pen: if self.limits.iter().all(has_it) { Pen::black() } else { Pen::nth(group) },
                    });
                }
            }
        }
        thresholds
    }

    /// It does not if it is a sum over the episode, say, where the metric is a mean.
    fn equals_its_metric(&self, objective: &str) -> bool {
        let (metric, sign) = own_sense(objective);
        self.histories.iter().flatten().all(|history| {
            let [objectives, metrics] = [format!("train_objective_{objective}"), format!("train_{metric}")]
                .map(|column| history.curve(&column));
            let largest = metrics.iter().fold(0.0, |largest: f64, [_, value]| largest.max(value.abs()));
            !objectives.iter().zip(&metrics).any(|([_, a], [_, b])| (sign * a - b).abs() > UNSEEN * largest)
        })
    }

    fn lambda_moves(&self, objectives: &[&str]) -> bool {
        let moves = |curve: Vec<[f64; 2]>| curve.iter().any(|[_, weight]| (weight - curve[0][1]).abs() > ROUNDING);
        let mut runs = self.histories.iter().flatten();
        runs.any(|history| objectives.iter().any(|name| moves(history.curve(&format!("lambda_{name}")))))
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
