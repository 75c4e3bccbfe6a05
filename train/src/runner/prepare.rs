//! Checking a run's settings against its problem, and building its learner.

use gaitfront_envs::SettingError;
use gaitfront_learn::{CostWeights, Learner, Setup};

use crate::config::{OptimiserSettings, Resolved};
use crate::constraints::Lagrangian;
use crate::error::Result;
use crate::problem::Problem;

pub struct Prepared {
    pub problem: Problem,
    pub learner: Box<dyn Learner>,
    pub lagrangian: Lagrangian,
    /// The preference of `train`, in the objectives' own units.
    pub preference: Vec<f64>,
}

/// The problem and its learner at the start. Every error in the input arises here, and nothing is written.
pub fn prepare(settings: &Resolved) -> Result<Prepared> {
    let (config, mut problem) = (&settings.config, Problem::for_training(settings)?);
    let (solution, steers) = (problem.start()?, config.optimiser.steers_by_limits());
    let (trainable, constraints) = (&*problem.trainable, &problem.constraints);
    let optimiser = if steers { problem.under_limits() } else { problem.stored.optimiser.clone() };
    let optimiser = optimiser.in_own_units(trainable.units().map(|[objectives, _]| objectives));
    let method = optimiser.method(config.seed).map_err(|error| settings.blame(error))?;
    if config.optimiser.needs_values() && trainable.values(&solution).is_none() {
        let requirement = "smg-armijo needs objective values, so use it with --gradient exact".into();
        return Err(settings.blame(SettingError { key: "optimiser.method", requirement }));
    }
    if let Some(limit) = constraints.limits.first() {
        let is_blind = problem.task.is_none() && steers && trainable.values(&solution).is_none();
        let refusals = [
            (config.residual.is_some(), "the residual takes no account of limits; give --iterations or --time"),
            (is_blind, "this environment does not give its objectives' values while it trains; use --preference"),
        ];
        if let Some((_, reason)) = refusals.into_iter().find(|(applies, _)| *applies) {
            return Err(settings.blame(limit.refuse(reason)));
        }
    }

    let (count, blame) = (trainable.objective_names().len(), |error| settings.blame(OptimiserSettings::blame(error)));
    let weights = CostWeights { preference: optimiser.shares(count), scales: vec![1.0; count], ..Default::default() };
    let (is_trained, limits) = (config.init.is_some(), &constraints.on_objectives());
    let setup = Setup { method, solution: solution.clone(), is_trained, weights: &weights, limits };
    let learner = trainable.learner(setup).map_err(blame)?;
    // A symmetric policy's learner keeps only the part of its start that is the same in this task's mirror.
    let is_kept = |(kept, given): (&f64, &f64)| (kept - given).abs() <= 1e-4 * (1.0 + given.abs());
    if is_trained && problem.task.is_some() && !learner.solution().iter().zip(&solution).all(is_kept) {
        let requirement = "must be false, as the policy to start from is not the same in this task's mirror".into();
        return Err(settings.blame(SettingError { key: "training.symmetric", requirement }));
    }
    let mut lagrangian = Lagrangian::new(constraints);
    lagrangian.restart(constraints, &weights, &config.optimiser.shares(count)).map_err(blame)?;
    Ok(Prepared { problem, learner, lagrangian, preference: weights.preference })
}
