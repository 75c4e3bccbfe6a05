//! Levenberg–Marquardt over the parameters and every window's starting state.
//!
//! A start bears on its own window alone, so it is eliminated there, and the work grows linearly with the log.

use std::ops::AddAssign;

use gaitfront_lanes::Backend;
use nalgebra::{DMatrix, DVector};

use crate::error::{Error, Result};
use crate::noise::Noise;
use crate::parameters::Parameter;
use crate::rollout::{Model, Rollout, Shot};
use crate::setup::Setup;
use crate::start;
use crate::window::Window;

/// A start's step is damped as if it had a prior with these standard deviations, on a position and on a velocity.
const START_SCALES: [f64; 2] = [0.01, 0.3];
/// The shares of its step that a start tries. Its damping is multiplied by the factor of the one that is best, or by the
/// last if the end of the window before is better still.
const START_SHARES: [f64; 3] = [1.0, 0.3, 0.0];
const START_FACTORS: [f64; 4] = [0.25, 2.0, 4.0, 1.0];
const FIRST_DAMPING: f64 = 0.01;
/// It has converged once a step saves less than this share of the cost, and moves the parameters by less than this many
/// standard deviations each.
const LEAST_SAVING: f64 = 0.003;
const LEAST_MOVE: f64 = 0.3;
const MOST_STEPS: usize = 30;
/// How many times a step is shortened before it is given up.
const RETRIES: usize = 4;
/// How many windows' Jacobians are in memory at once.
const AT_ONCE: usize = 256;

pub struct Solver<'a> {
    pub setup: &'a Setup,
    pub parameters: &'a [Parameter],
    pub windows: &'a [Window<'a>],
    backend: Backend,
    /// The standard deviation of each parameter's prior.
    pub spreads: Vec<f64>,
    pub estimate: Estimate,
    /// The damping of the parameters' step, and of each start's.
    damping: f64,
    start_damping: Vec<f64>,
}

pub struct Estimate {
    pub values: Vec<f64>,
    pub starts: Vec<Vec<f64>>,
    pub rollouts: Vec<Rollout>,
}

/// The normal equations of the parameters, each in units of its first spread, without their priors.
pub struct Normal {
    pub hessian: DMatrix<f64>,
    /// Each window's share of the gradient.
    pub gradients: Vec<DVector<f64>>,
    /// Each start's own step, and then its change for each unit of the parameters' step.
    start_steps: Vec<DMatrix<f64>>,
}

impl<'a> Solver<'a> {
    /// At these `values`, and the best of each window's `guesses` at its start.
    pub fn new(
        setup: &'a Setup,
        parameters: &'a [Parameter],
        windows: &'a [Window<'a>],
        (values, guesses): (Vec<f64>, Vec<Vec<Vec<f64>>>),
        backend: Backend,
    ) -> Result<Self> {
        let (model, spreads) = (
            Model::new(setup, parameters, &values, backend)?,
            parameters.iter().map(|parameter| parameter.spread).collect(),
        );
        let starts: Vec<_> = guesses.iter().map(|own| own[0].clone()).collect();
        let rollouts = model.roll_out(&shots(windows, &starts));
        let (noise, estimate) = (Noise::of(windows, &rollouts), Estimate { values: values.clone(), starts, rollouts });
        let start_damping = vec![1.0; windows.len()];
        let mut solver =
            Self { setup, parameters, windows, backend, spreads, estimate, damping: FIRST_DAMPING, start_damping };
        solver.estimate = solver.best_of(&model, values, guesses, &noise).0;
        Ok(solver)
    }

    pub fn model(&self, values: &[f64]) -> Result<Model<'a>> {
        Model::new(self.setup, self.parameters, values, self.backend)
    }

    /// `go_on` is asked before each step.
    pub fn converge(&mut self, go_on: &mut dyn FnMut() -> bool) -> Result<()> {
        for _ in 0..MOST_STEPS {
            if !go_on() {
                return Err(Error::Stopped);
            }
            if !self.step()? {
                break;
            }
        }
        Ok(())
    }

    /// Returns whether another is worth taking.
    fn step(&mut self) -> Result<bool> {
        let noise = Noise::of(self.windows, &self.estimate.rollouts);
        let (normal, cost) = (self.normal(&noise)?, self.cost(&self.estimate, &noise));
        let hessian = &normal.hessian + DMatrix::from_diagonal(&self.prior_precisions());
        for _ in 0..RETRIES {
            let step = self.newton_step(&normal, self.damping);
            let moved = |((parameter, value), step): ((&Parameter, &f64), &f64)| {
                (value + step * parameter.spread).clamp(parameter.range[0], parameter.range[1])
            };
            let values: Vec<f64> = self.parameters.iter().zip(&self.estimate.values).zip(&step).map(moved).collect();
            let candidates = (0..self.windows.len())
                .map(|index| self.candidates(index, &normal.start_steps[index], &step))
                .collect();
            let (trial, chosen) = self.best_of(&self.model(&values)?, values, candidates, &noise);
            let saved = 1.0 - self.cost(&trial, &noise) / cost;
            if saved > 0.0 {
                for (damping, chosen) in self.start_damping.iter_mut().zip(chosen) {
                    *damping = (*damping * START_FACTORS[chosen]).clamp(0.01, 1e3);
                }
                (self.estimate, self.damping) = (trial, (self.damping / 5.0).max(1e-6));
                return Ok(
                    saved > LEAST_SAVING || step.dot(&(&hessian * &step)) > LEAST_MOVE.powi(2) * step.len() as f64
                );
            }
            self.damping = (self.damping * 10.0).max(FIRST_DAMPING);
        }
        Ok(false)
    }

    /// The starts that a window tries under the parameters' `step`: some shares of its own step, and the end of the window before.
    fn candidates(&self, index: usize, steps: &DMatrix<f64>, step: &DVector<f64>) -> Vec<Vec<f64>> {
        let (Estimate { starts, rollouts, .. }, robot) = (&self.estimate, &self.setup.robot);
        let whole = steps.column(0) + steps.columns(1, step.len()) * step;
        let mut candidates =
            Vec::from(START_SHARES.map(|share| start::moved(robot, &starts[index], (&whole * share).as_slice())));
        if index > 0 && self.windows[index].follows(&self.windows[index - 1]) && self.setup.standing.is_some() {
            candidates.push(start::following(self.setup, &rollouts[index - 1].end, &starts[index]));
        }
        candidates
    }

    /// The estimate in which each window has the best of its `candidates`, and which one that is.
    fn best_of(
        &self,
        model: &Model,
        values: Vec<f64>,
        candidates: Vec<Vec<Vec<f64>>>,
        noise: &Noise,
    ) -> (Estimate, Vec<usize>) {
        let all = self
            .windows
            .iter()
            .zip(&candidates)
            .flat_map(|(window, own)| own.iter().map(move |start| (window, &start[..])));
        let mut rollouts = model.roll_out(&all.collect::<Vec<_>>()).into_iter();
        let (mut estimate, mut chosen) = (Estimate { values, starts: Vec::new(), rollouts: Vec::new() }, Vec::new());
        for (window, own) in self.windows.iter().zip(candidates) {
            let tried = own
                .into_iter()
                .zip(&mut rollouts)
                .enumerate()
                .map(|(index, (start, rollout))| (noise.cost(window, &rollout), index, start, rollout));
            let (_, index, start, rollout) =
                tried.min_by(|a, b| a.0.total_cmp(&b.0)).expect("a window has a candidate");
            chosen.push(index);
            estimate.starts.push(start);
            estimate.rollouts.push(rollout);
        }
        (estimate, chosen)
    }

    /// How far `values` are from the file's, each in its first spread.
    fn offsets(&self, values: &[f64]) -> DVector<f64> {
        DVector::from_fn(values.len(), |index, _| {
            (values[index] - self.parameters[index].before) / self.parameters[index].spread
        })
    }

    pub fn prior_precisions(&self) -> DVector<f64> {
        DVector::from_fn(self.spreads.len(), |index, _| (self.parameters[index].spread / self.spreads[index]).powi(2))
    }

    fn cost(&self, estimate: &Estimate, noise: &Noise) -> f64 {
        let of_windows =
            self.windows.iter().zip(&estimate.rollouts).map(|(window, rollout)| noise.cost(window, rollout));
        of_windows.sum::<f64>()
            + self.offsets(&estimate.values).map(|offset| offset * offset).dot(&self.prior_precisions())
    }

    pub fn normal(&self, noise: &Noise) -> Result<Normal> {
        let (model, count, nv) = (self.model(&self.estimate.values)?, self.parameters.len(), self.setup.robot.nv());
        let of_start = START_SCALES.into_iter().flat_map(|scale| vec![scale; nv]);
        let scales = DVector::from_iterator(
            2 * nv + count,
            of_start.chain(self.parameters.iter().map(|parameter| parameter.spread)),
        );
        let mut normal =
            Normal { hessian: DMatrix::zeros(count, count), gradients: Vec::new(), start_steps: Vec::new() };
        for (batch, shots) in shots(self.windows, &self.estimate.starts).chunks(AT_ONCE).enumerate() {
            let eliminate = |index: usize, rollout: Rollout, mut jacobian: DMatrix<f64>| {
                let weights = noise.weights(shots[index].0) * noise.trust(shots[index].0, &rollout).sqrt();
                for (mut column, weight) in jacobian.column_iter_mut().zip(&weights) {
                    column.zip_apply(&scales, |partial, scale| *partial *= scale * weight);
                }
                let (hessian, gradient) =
                    (&jacobian * jacobian.transpose(), &jacobian * rollout.residuals.component_mul(&weights));
                let damped = |damping: f64| {
                    (hessian.view((0, 0), (2 * nv, 2 * nv)) + DMatrix::identity(2 * nv, 2 * nv) * damping).cholesky()
                };
                let mut right = hessian.view((0, 2 * nv - 1), (2 * nv, count + 1)).into_owned();
                right.set_column(0, &gradient.rows(0, 2 * nv));
                // A start that is damped more must not pass for one that is known better.
                let mut reduced = -hessian.view((2 * nv, 0), (count, 2 * nv)) * damped(1.0)?.solve(&right);
                reduced.column_mut(0).add_assign(gradient.rows(2 * nv, count));
                reduced.columns_mut(1, count).add_assign(hessian.view((2 * nv, 2 * nv), (count, count)));
                let mut steps = -damped(self.start_damping[batch * AT_ONCE + index])?.solve(&right);
                steps.row_iter_mut().zip(&scales).for_each(|(mut row, scale)| row *= *scale);
                reduced.iter().all(|entry| entry.is_finite()).then_some((reduced, steps))
            };
            // A window that has diverged says nothing.
            for found in model.linearise(shots, &eliminate)? {
                let (reduced, steps) =
                    found.unwrap_or((DMatrix::zeros(count, count + 1), DMatrix::zeros(2 * nv, count + 1)));
                normal.hessian += reduced.columns(1, count);
                normal.gradients.push(reduced.column(0).into());
                normal.start_steps.push(steps);
            }
        }
        Ok(normal)
    }

    /// The Gauss–Newton step under the priors and some `damping`. A parameter that would leave its range is held at its end.
    pub fn newton_step(&self, normal: &Normal, damping: f64) -> DVector<f64> {
        let (mut hessian, of_priors) =
            (normal.hessian.clone(), self.prior_precisions().component_mul(&self.offsets(&self.estimate.values)));
        hessian.set_diagonal(&((hessian.diagonal() + self.prior_precisions()) * (1.0 + damping)));
        let gradient = normal.gradients.iter().fold(of_priors, |sum, own| sum + own);
        let room = |index: usize| {
            self.parameters[index].range.map(|end| (end - self.estimate.values[index]) / self.parameters[index].spread)
        };
        let (mut step, mut free) = (DVector::zeros(gradient.len()), Vec::from_iter(0..gradient.len()));
        while let Some(factor) = hessian.select_rows(&free).select_columns(&free).cholesky() {
            let change = -factor.solve(&(&gradient + &hessian * &step).select_rows(&free));
            // The share of the way at which each meets its bound.
            let reach = |place: usize| {
                let end = room(free[place])[usize::from(change[place] > 0.0)];
                if change[place] == 0.0 { f64::INFINITY } else { (end - step[free[place]]) / change[place] }
            };
            let first = (0..free.len())
                .map(|place| (reach(place), place))
                .min_by(|a, b| a.0.total_cmp(&b.0))
                .filter(|(share, _)| *share < 1.0);
            free.iter()
                .zip(&change)
                .for_each(|(index, change)| step[*index] += change * first.map_or(1.0, |(share, _)| share));
            let Some((_, place)) = first else { break };
            free.remove(place);
        }
        step
    }
}

fn shots<'a>(windows: &'a [Window], starts: &'a [Vec<f64>]) -> Vec<Shot<'a>> {
    windows.iter().zip(starts).map(|(window, start)| (window, &start[..])).collect()
}
