//! The logs' blocks in open loop, before and after the fit: its errors, and its picture.

use nalgebra::DVector;

use crate::noise::median;
use crate::rollout::{Model, Shot};
use crate::solver::Estimate;
use crate::window::Block;

/// One block of the logs, replayed.
#[derive(Clone, Debug)]
pub struct Trace {
    /// Of each row, with the logs laid end to end.
    pub times: Vec<f64>,
    /// For each driven joint, at those times: its logged position, and the model's before and after.
    pub positions: Vec<[Vec<f64>; 3]>,
    /// Whether the fit never saw it.
    pub is_held_out: bool,
}

/// The state at which each block begins, as estimated without any held-out row.
pub fn starts(estimate: &Estimate, blocks: &[Block]) -> Vec<Vec<f64>> {
    let start = |block: &Block| match block.windows.is_empty() {
        true => estimate.rollouts[block.windows.start - 1].end.clone(),
        false => estimate.starts[block.windows.start].clone(),
    };
    blocks.iter().map(start).collect()
}

/// Each block under both `models`, in open loop from its start.
pub fn traces(blocks: &[Block], starts: &[Vec<f64>], models: [&Model; 2]) -> Vec<Trace> {
    let robot = models[0].robot();
    let shots: Vec<Shot> = blocks.iter().zip(starts).map(|(block, start)| (&block.whole, &start[..])).collect();
    let ([before, after], mut end) = (models.map(|model| model.roll_out(&shots)), 0.0);
    let trace = |(index, Block { whole, windows }): (usize, &Block)| {
        let (log, rows) = (whole.log, whole.rows.clone());
        let of_joint = |joint: usize| {
            let logged = &log.channels[joint].values[rows.clone()];
            let modelled = |residuals: &DVector<f64>| {
                logged
                    .iter()
                    .enumerate()
                    .map(|(row, value)| value + residuals[row * log.channels.len() + joint])
                    .collect()
            };
            [logged.into(), modelled(&before[index].residuals), modelled(&after[index].residuals)]
        };
        let times = log.times[rows.clone()].iter().map(|time| end + time - whole.from).collect();
        end += whole.steps as f64 * robot.options.timestep;
        Trace { times, positions: (0..robot.actuators.len()).map(of_joint).collect(), is_held_out: windows.is_empty() }
    };
    blocks.iter().enumerate().map(trace).collect()
}

/// That of one `model` of the traces, on the held-out blocks.
pub fn error(traces: &[Trace], model: usize) -> f64 {
    let joints = || traces.iter().filter(|trace| trace.is_held_out).flat_map(|trace| &trace.positions);
    let squares: f64 =
        joints().flat_map(|own| own[model].iter().zip(&own[0])).map(|(model, log)| (model - log).powi(2)).sum();
    (squares / joints().map(|own| own[0].len()).sum::<usize>() as f64).sqrt()
}

/// The fitted model's error at one joint, in the median block of those that were fitted.
pub fn usual_error(traces: &[Trace], joint: usize) -> f64 {
    let error = |[log, _, model]: &[Vec<f64>; 3]| {
        (model.iter().zip(log).map(|(model, log)| (model - log).powi(2)).sum::<f64>() / log.len().max(1) as f64)
            .sqrt()
            .abs()
    };
    median(traces.iter().filter(|trace| !trace.is_held_out).map(|trace| error(&trace.positions[joint])).collect())
}
