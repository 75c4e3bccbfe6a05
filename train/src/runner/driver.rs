//! The runner: it turns each iteration's statistics into the next one's weights, keeps the books, and saves them.

use std::time::Instant;

use gaitfront_envs::Evaluation;
use gaitfront_learn::{CostWeights, Learner, LearnerState, Progress, Setup, Stats};
use gaitfront_optim::{self as optim, Method};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::average::MovingAverage;
use super::pace::Pace;
use super::prepare::Prepared;
use crate::config::{Config, Record, Resolved};
use crate::constraints::Lagrangian;
use crate::error::{Error, Result};
use crate::observer::{Event, Monitor};
use crate::problem::Problem;
use crate::run::{Checkpointer, Place, Row, Run, Status, Summary};

/// After this many non-finite gradients in a row, waiting for a finite one is hopeless.
const MOST_SKIPS: usize = 20;

pub struct Runner {
    pub checkpointer: Checkpointer,
    pub problem: Problem,
    pub learner: Box<dyn Learner>,
    pub state: RunnerState,
    /// The samples that this call's rollouts have had, and the seconds that their iterations took.
    throughput: [f64; 2],
}

#[derive(Serialize, Deserialize)]
pub struct RunnerState {
    pub summary: Summary,
    pub average: MovingAverage,
    /// The last iteration.
    #[serde(default)]
    pub stats: Option<Stats>,
    pub lagrangian: Lagrangian,
    #[serde(default)]
    pace: Pace,
    /// How many iterations in a row had no finite gradient.
    #[serde(default)]
    skips: usize,
}

impl Runner {
    /// Locks the run's folder, and loads any checkpoint there, whose part for the caller's loop is returned. The budget
    /// counts from `started`. The learner is left as it is unless that part `is_of_learner`.
    pub fn open<T: DeserializeOwned>(
        Prepared { problem, mut learner, lagrangian, .. }: Prepared,
        settings: &Resolved,
        place: Place,
        started: Instant,
        is_of_learner: impl FnOnce(&T) -> bool,
    ) -> Result<(Self, Option<T>)> {
        let load = |(saved, state, rest): (LearnerState, RunnerState, T)| {
            is_of_learner(&rest).then(|| learner.load_state_dict(saved)).transpose().map(|_| (state, rest))
        };
        let (checkpointer, saved) = Checkpointer::open(place, settings, &problem, started, load)?;
        let (state, rest) = saved.unzip();
        let mut state = state.unwrap_or_else(|| RunnerState {
            summary: checkpointer.restarted.clone().unwrap_or_default(),
            average: MovingAverage::new(learner.solution(), settings.config.record.average, Record::WARM_UP_DIVISOR),
            stats: None,
            lagrangian,
            pace: Pace::default(),
            skips: 0,
        });
        state.pace.is_extended |= checkpointer.has_new_budget;
        Ok((Self { checkpointer, problem, learner, state, throughput: [0.0; 2] }, rest))
    }

    pub fn config(&self) -> &Config {
        &self.checkpointer.run.settings.config
    }

    pub fn iterations(&self) -> usize {
        self.state.summary.iterations
    }

    /// Whether the budget's count of iterations has been reached.
    pub fn has_had_iterations(&self) -> bool {
        self.config().iterations.is_some_and(|all| self.iterations() >= all)
    }

    /// Goes on from the point of `average` with a new optimiser, and from the multipliers of `weights` if it has any.
    pub fn restart(&mut self, method: Method, average: MovingAverage, weights: &CostWeights) -> Result<()> {
        let (constraints, is_trained) =
            (&self.problem.constraints, self.iterations() > 0 || self.config().init.is_some());
        let (solution, limits) = (average.point.clone(), &constraints.on_objectives());
        let restarted = self.learner.restart(Setup { method, solution, is_trained, weights, limits });
        (self.state.average, self.state.stats) = (average, None);
        restarted
            .and(self.state.lagrangian.restart(constraints, weights, &[]))
            .map_err(|error| Error::Run(error.to_string()))
    }

    /// Tells the observer of the last rollout. The command has done this `share` of its work.
    pub fn report(&self, share: f64, monitor: &mut Monitor) {
        let figures = &self.state.stats.as_ref().map(|stats| self.problem.figures_of(stats)).unwrap_or_default();
        let [samples, seconds] = self.throughput;
        let samples_per_second = (samples > 0.0).then(|| samples / seconds);
        monitor.tell(Event::Iteration {
            iteration: self.iterations(),
            progress: share.min(1.0),
            figures,
            samples_per_second,
        });
    }

    /// One iteration under this `preference` for the objectives in their `scales`, with this share `of_time` gone.
    /// Returns how many steps the optimiser took, which is none if the gradient was not finite.
    pub fn iterate(&mut self, preference: Vec<f64>, scales: Vec<f64>, of_time: f64) -> Result<usize> {
        let share = self.pace(of_time);
        self.iterate_under(&self.weights(preference, scales), share)
    }

    /// Those objectives' weights, with the limits' multipliers.
    pub fn weights(&self, preference: Vec<f64>, scales: Vec<f64>) -> CostWeights {
        self.state.lagrangian.weights(&self.problem.constraints, preference, scales)
    }

    /// The share of the budget that the schedules have reached.
    pub fn pace(&mut self, of_time: f64) -> f64 {
        self.state.pace.advance(&self.checkpointer.run.settings.config, self.state.summary.iterations, of_time)
    }

    /// One iteration under these `weights`, at this `share` of the schedules.
    pub fn iterate_under(&mut self, weights: &CostWeights, share: f64) -> Result<usize> {
        let (config, constraints, state) =
            (&self.checkpointer.run.settings.config, &self.problem.constraints, &mut self.state);
        let (began, done) = (Instant::now(), state.summary.iterations);
        let progress =
            Progress { share, steps_left: config.iterations.map_or(usize::MAX, |all| all.saturating_sub(done).max(1)) };
        let iterated = self.learner.iterate(weights, progress);
        let (seconds, summary) = (began.elapsed().as_secs_f64(), &mut state.summary);
        (summary.optimiser_seconds, summary.training_faults) =
            (summary.optimiser_seconds + seconds, self.learner.diagnostics());
        let stats = match iterated {
            Ok(stats) => stats,
            Err(optim::Error::NonFiniteGradient { .. }) => return self.skip().map(|()| 0),
            Err(error) => return Err(Error::Run(error.to_string())),
        };
        summary.iterations += stats.steps;
        summary.unconverged_subproblems += u64::from(!stats.step.converged);
        self.throughput = [self.throughput[0] + stats.samples as f64, self.throughput[1] + seconds];
        state.average.add(&self.learner.solution(), stats.steps);
        state.lagrangian.update(constraints, &stats, state.average.window, share);
        state.skips = 0;
        Ok(state.stats.insert(stats).steps)
    }

    fn skip(&mut self) -> Result<()> {
        let RunnerState { summary, skips, .. } = &mut self.state;
        (summary.skipped_steps, *skips) = (summary.skipped_steps + 1, *skips + 1);
        if *skips < MOST_SKIPS {
            return Ok(());
        }
        let advice = match self.problem.task {
            Some(_) => "try a shorter timestep or gentler resets for the robot, or a larger `optimiser.sigma`",
            None => "try a larger `optimiser.sigma`, or a smaller `optimiser.first_step`",
        };
        let notes = self.problem.task.iter().flat_map(|_| self.problem.trainable.notes());
        let warnings = summary.warnings().into_iter().chain(notes.filter(|line| line.starts_with("Warning")));
        Err(Error::Run(format!(
            "no finite gradient in {MOST_SKIPS} tries at iteration {}; {advice}.\n{}\nThe last finite weights are in {}.",
            summary.iterations,
            warnings.collect::<Vec<_>>().join("\n"),
            self.checkpointer.run.folder.display(),
        )))
    }

    /// The share of their full size that pushes and bumps have in training now. It is 1 if there are none.
    pub fn level(&self) -> f64 {
        let Config { task, training, .. } = &self.problem.stored;
        let training = training.as_ref().filter(|_| task.as_ref().is_some_and(|task| task.is_rough()));
        training.map_or(1.0, |training| training.level_at(self.state.pace.share()))
    }

    /// Each limit's multiplier.
    pub fn multipliers(&self) -> Vec<f64> {
        self.state.lagrangian.averages(&self.problem.constraints)
    }

    /// Takes in a measurement of the moving average, to steer the limits by.
    pub fn calibrate(&mut self, evaluation: &Evaluation) {
        self.state.lagrangian.calibrate(&self.problem.constraints, evaluation);
    }

    /// The residual Θ at `solution`, or else at the iterate. The next step may reuse that work, so it counts as the optimiser's.
    pub fn residual(&mut self, solution: Option<&[f64]>) -> Option<f64> {
        let began = Instant::now();
        let residual = match solution {
            Some(solution) => {
                let gradients = self.learner.gradients(solution);
                optim::residual(&self.problem.trainable.set(), &solution[..gradients[0].len()], &gradients).ok()
            }
            None => self.learner.residual(),
        };
        self.state.summary.optimiser_seconds += began.elapsed().as_secs_f64();
        residual
    }

    /// Adds a row to `metrics.csv`. A solution that `is_iterate` has the last step beside it.
    pub fn log(
        &mut self,
        evaluations: &[(&'static str, Evaluation)],
        (is_iterate, residual): (bool, Option<f64>),
        admitted: Option<bool>,
    ) -> Result<()> {
        let (iteration, seconds) = (self.iterations(), self.checkpointer.elapsed().as_secs_f64());
        self.state.summary.seconds = seconds;
        let step = self.state.stats.as_ref().map(|stats| &stats.step).filter(|_| is_iterate);
        let terrain_level = self.problem.stored.task.as_ref().filter(|task| task.has_terrain()).map(|task| {
            self.state.stats.as_ref().and_then(|stats| stats.terrain_level).unwrap_or(task.terrain_levels.least)
        });
        self.checkpointer.log.append(&Row { iteration, seconds, residual, step, evaluations, admitted, terrain_level })
    }

    /// Writes a checkpoint with the `rest` that the caller's loop knows, and then fails if the run has been asked to stop.
    pub fn save(&mut self, rest: &impl Serialize, monitor: &Monitor) -> Result<()> {
        self.checkpointer.save(&(self.learner.state_dict(), &self.state, rest), monitor)
    }

    /// Once training has ended: notes whether the clock cut its curriculum short, and stores its pace unless the count of
    /// iterations in its settings is enough to repeat it.
    pub fn finish(&mut self) -> Result<()> {
        let (level, RunnerState { summary, pace, .. }) = (self.level(), &mut self.state);
        summary.unfinished_curriculum =
            Some(level).filter(|level| summary.stopped_by != Status::Iterations && *level < 1.0);
        if self.problem.task.is_none() || (summary.stopped_by == Status::Iterations && !pace.is_extended) {
            return Ok(());
        }
        let pace =
            toml::Value::try_from(pace.setting(summary.iterations)).map_err(|error| Error::Run(error.to_string()))?;
        Run::edit_settings(&self.checkpointer.run.folder, |table| _ = table.insert(crate::config::PACE.into(), pace))
    }
}
