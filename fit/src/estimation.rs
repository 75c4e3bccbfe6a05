//! The parameters' values and intervals, from windows of growing length.

use gaitfront_lanes::Backend;
use nalgebra::{DMatrix, DVector};

use crate::error::Result;
use crate::noise::Noise;
use crate::parameters::Parameter;
use crate::setup::Setup;
use crate::solver::{Estimate, Solver};
use crate::start;
use crate::window::{Block, Cut};

/// The normal quantile of a 95% interval.
const QUANTILE: f64 = 1.96;
/// A parameter is determined if its deviation is at most this share of its prior's.
const DETERMINED: f64 = 0.25;
/// One that is not gets a prior that is this share as wide as its posterior. That keeps it near the file's value, and still
/// lets several move together where the logs determine only their sum.
const HELD: f64 = 0.25;

/// One number of a robot, before and after a fit.
#[derive(Clone, Debug, serde::Serialize)]
#[non_exhaustive]
pub struct FittedParameter {
    /// Its kind and its joint or body, as in `damping(FL_hip_joint)`.
    pub name: String,
    /// Its value in the file that was given.
    pub before: f64,
    /// Its value in the fitted file.
    pub value: f64,
    /// Its 95% interval.
    pub interval: [f64; 2],
    /// Whether the logs determine it. If not, it is left near `before`.
    pub determined: bool,
    /// The unit of those numbers.
    pub unit: &'static str,
    /// If it is not determined: the recording that would determine it.
    pub advice: Option<&'static str>,
}

/// Fits each of `cuts` in turn, from where the one before ended. The estimate is that of the last.
pub fn estimate(
    (setup, parameters): (&Setup, &[Parameter]),
    cuts: &[Cut],
    backend: Backend,
    go_on: &mut dyn FnMut() -> bool,
) -> Result<(Estimate, Vec<FittedParameter>)> {
    let before = parameters.iter().map(|parameter| parameter.before).collect();
    let guesses = cuts[0].windows.iter().map(|window| start::guesses(setup, window)).collect();
    let mut solver = Solver::new(setup, parameters, &cuts[0].windows, (before, guesses), backend)?;
    solver.converge(go_on)?;
    let shortest = solver.estimate.values.clone();
    for cut in &cuts[1..] {
        let Estimate { values, starts, .. } = solver.estimate;
        let guesses = cut.first_halves.iter().map(|half| vec![starts[*half].clone()]).collect();
        solver = Solver::new(setup, parameters, &cut.windows, (values, guesses), backend)?;
        solver.converge(go_on)?;
    }
    let (free, [of_posterior, deviations]) =
        (solver.estimate.values.clone(), deviations(&solver, &cuts[cuts.len() - 1].blocks)?);
    let is_determined = |index: usize| deviations[index] <= DETERMINED * parameters[index].spread;
    if !(0..parameters.len()).all(is_determined) {
        for index in (0..parameters.len()).filter(|index| !is_determined(*index)) {
            solver.spreads[index] = HELD * of_posterior[index];
        }
        solver.converge(go_on)?;
    }
    let fitted = |(index, parameter): (usize, &Parameter)| {
        // Errors in the starts bias a fit by more, the shorter its windows are. As much may be left as has gone.
        let deviation = deviations[index].hypot(free[index] - shortest[index]);
        let shown = |value: f64| tidy(value, parameter.spread).clamp(parameter.range[0], parameter.range[1]);
        let (value, [low, high]) = (
            shown(solver.estimate.values[index]),
            [-1.0, 1.0].map(|side| shown(free[index] + side * QUANTILE * deviation)),
        );
        FittedParameter {
            name: parameter.name.clone(),
            before: parameter.before,
            value,
            interval: [low.min(value), high.max(value)],
            determined: is_determined(index),
            unit: parameter.unit,
            advice: (!is_determined(index)).then(|| parameter.kind.advice()),
        }
    };
    let fitted = parameters.iter().enumerate().map(fitted).collect();
    Ok((solver.estimate, fitted))
}

/// `value` to a ten-thousandth of the power of ten at or below `spread`.
fn tidy(value: f64, spread: f64) -> f64 {
    format!("{value:.*}", (4.0 - spread.log10().floor()).max(0.0) as usize).parse().unwrap_or(value) + 0.0
}

/// Each parameter's standard deviation in the posterior; and that, or more if the blocks disagree by more than it allows.
fn deviations(solver: &Solver, blocks: &[Block]) -> Result<[Vec<f64>; 2]> {
    let (normal, count) =
        (solver.normal(&Noise::of(solver.windows, &solver.estimate.rollouts))?, solver.parameters.len());
    let prior = DMatrix::from_diagonal(&solver.prior_precisions());
    let covariance =
        (&normal.hessian + &prior).cholesky().map_or(DMatrix::identity(count, count), |factor| factor.inverse());
    let of_block = |block: &Block| {
        normal.gradients[block.windows.clone()].iter().fold(DVector::zeros(count), |sum, own| sum + own)
    };
    let gradients: Vec<_> = blocks.iter().filter(|block| !block.windows.is_empty()).map(of_block).collect();
    let mean = gradients.iter().sum::<DVector<f64>>() / gradients.len() as f64;
    let scatter =
        gradients.iter().map(|own| (own - &mean) * (own - &mean).transpose()).fold(prior, |sum, own| sum + own);
    let sandwich = &covariance * scatter * &covariance;
    // Contacts make the cost rough, so the solver may stop short of the next step.
    let remaining = solver.newton_step(&normal, 0.0);
    let deviation = |index: usize| {
        covariance[(index, index)].max(sandwich[(index, index)]).sqrt().hypot(remaining[index])
            * solver.parameters[index].spread
    };
    let of_posterior = |index: usize| covariance[(index, index)].sqrt() * solver.parameters[index].spread;
    Ok([(0..count).map(of_posterior).collect(), (0..count).map(deviation).collect()])
}
