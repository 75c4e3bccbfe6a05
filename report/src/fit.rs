//! A log laid over its model, before and after a fit.

use std::path::Path;

use gaitfront_fit::{Outcome, Trace};
use gaitfront_train::Result;
use gaitfront_train::text::number;

use crate::chart::{Figure, Line, Panel, Pen};

/// How many blocks are shown on either side of a held-out one.
const BESIDE: usize = 2;

/// Draws each joint around the held-out block on which the file was worst.
pub fn draw_fit(Outcome { joints, traces, errors, .. }: &Outcome, path: &Path) -> Result<()> {
    let misfit = |trace: &Trace| {
        trace
            .positions
            .iter()
            .flat_map(|[log, file, _]| log.iter().zip(file))
            .map(|(log, file)| (log - file).powi(2))
            .sum::<f64>()
    };
    let held_out = (0..traces.len()).filter(|index| traces[*index].is_held_out && !traces[*index].times.is_empty());
    let middle = held_out.max_by(|a, b| misfit(&traces[*a]).total_cmp(&misfit(&traces[*b]))).unwrap_or(0);
    let shown = &traces[middle.saturating_sub(BESIDE)..traces.len().min(middle + BESIDE + 1)];
    let pens = [Pen::black(), Pen::nth(1), Pen::nth(0)];
    let panel = |(joint, name): (usize, &String)| {
        let logged = || shown.iter().flat_map(|trace| &trace.positions[joint][0]).copied();
        let [low, high] = [logged().fold(f64::INFINITY, f64::min), logged().fold(f64::NEG_INFINITY, f64::max)];
        let shade = |trace: &Trace| {
            let (from, to) = (*trace.times.first()?, *trace.times.last()?);
            Some(Line {
                band: vec![[from, low], [to, low], [to, high], [from, high]],
                ..Line::new(Pen::grey(), Vec::new())
            })
        };
        let mut lines: Vec<Line> = shown.iter().filter(|trace| trace.is_held_out).filter_map(shade).collect();
        for (kind, trace) in [1, 0, 2].into_iter().flat_map(|kind| shown.iter().map(move |trace| (kind, trace))) {
            let points =
                trace.times.iter().zip(&trace.positions[joint][kind]).map(|(time, position)| [*time, *position]);
            lines.push(Line::new(pens[kind], points.filter(|point| point[1].is_finite()).collect()));
        }
        Panel { title: name.clone(), lines, across: Some("time (s)".into()), is_front: true, ..Panel::default() }
    };
    let [before, after] = errors.map(|error| number(error, 2));
    let names = ["log".into(), format!("the file, with an error of {before}"), format!("fitted, with {after}")];
    let legend = names.into_iter().zip(pens).collect();
    let title = "Joint positions, replayed a second at a time. The shaded one was held out.";
    Figure::new(title.into(), legend, joints.iter().enumerate().map(panel).collect()).to_svg()?.write(path)
}
