//! What `train` and `front` both do with an optimiser's steps: average the good ones, and count the bad.

use gaitfront_optim::{self as optim, Step};
use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};
use crate::problem::Problem;
use crate::run::{Run, Summary};

/// After this many non-finite gradients in a row, waiting for a finite one is hopeless.
const MOST_SKIPS: usize = 20;

/// A running mean of the iterates.
#[derive(Serialize, Deserialize)]
pub struct Mean {
    point: Vec<f64>,
    window: usize,
    /// Early on the window is this many times shorter than the run, so that the mean does not lag behind.
    haste: usize,
    count: usize,
}

impl Mean {
    pub fn new(start: &[f64], window: usize, haste: usize) -> Self {
        Self { point: start.into(), window, haste, count: 0 }
    }

    pub fn point(&self) -> &[f64] {
        &self.point
    }

    pub fn add(&mut self, iterate: &[f64]) {
        self.count += 1;
        let share = 1.0 / self.window.min(1 + self.count / self.haste) as f64;
        self.point.iter_mut().zip(iterate).for_each(|(mean, latest)| *mean = (1.0 - share) * *mean + share * latest);
    }
}

/// How many steps in a row were skipped.
#[derive(Default, Serialize, Deserialize)]
pub struct Skips(usize);

impl Skips {
    /// Counts what happened in `summary`, and returns the step if one was taken.
    pub fn note(
        &mut self,
        stepped: std::result::Result<Step, optim::Error>,
        summary: &mut Summary,
        problem: &Problem,
        run: &Run,
    ) -> Result<Option<Step>> {
        match stepped {
            Ok(step) => {
                summary.unconverged_subproblems += u64::from(!step.converged);
                self.0 = 0;
                return Ok(Some(step));
            }
            Err(optim::Error::NonFiniteGradient { .. }) => {
                (summary.skipped_steps, self.0) = (summary.skipped_steps + 1, self.0 + 1)
            }
            Err(error) => return Err(Error::Run(error.to_string())),
        }
        if self.0 < MOST_SKIPS {
            return Ok(None);
        }
        summary.training_faults = problem.environment.faults();
        let advice = match problem.task {
            Some(_) => "try a shorter timestep or gentler resets for the robot, or a larger `optimiser.sigma`",
            None => "try a larger `optimiser.sigma`, or a smaller `optimiser.first_step`",
        };
        let notes =
            problem.task.iter().flat_map(|_| problem.environment.notes()).filter(|line| line.starts_with("Warning"));
        Err(Error::Run(format!(
            "no finite gradient in {MOST_SKIPS} tries at iteration {}; {advice}.\n{}\nThe last finite weights are in {}.",
            summary.iterations,
            summary.warnings().into_iter().chain(notes).collect::<Vec<_>>().join("\n"),
            run.folder.display(),
        )))
    }
}
