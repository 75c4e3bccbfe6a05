//! The paper's gradient: backpropagation through the whole horizon, from the start of every training scenario.

use gaitfront_envs::robot::batch::adjoint::Adjoint;
use gaitfront_envs::{SettingError, require_within};
use gaitfront_lanes::{Real, thread_pool};
use gaitfront_optim::Error;
use serde::{Deserialize, Serialize};

use crate::agent::{Agent, Algorithm};
use crate::episodes::Episodes;
use crate::learner::{Progress, Stats};
use crate::settings::Common;
use crate::statistics::Totals;
use crate::sums::Sum;
use crate::window::Window;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Settings {
    /// Each scenario's adjoint is clipped to this length at each control step. Zero turns that off.
    adjoint_clip: f64,
}

impl Settings {
    pub fn check(&self, common: &Common) -> Result<(), SettingError> {
        common.check(common.scenarios).and(require_within("training.adjoint_clip", self.adjoint_clip, [0.0, 1e6]))
    }
}

pub(crate) struct Exact<R: Real> {
    settings: Settings,
    windows: Vec<Window<R>>,
}

impl<R: Real> Exact<R> {
    pub fn new(settings: Settings, agent: &Agent<R>) -> Self {
        let groups = Episodes::groups(&agent.policy, agent.policy.settings.scenarios);
        Self { settings, windows: groups.map(|episodes| Window::new(episodes, agent)).collect() }
    }

    fn differentiate(&mut self, agent: &mut Agent<R>, sums: &[Sum]) -> (Vec<Vec<f64>>, Totals) {
        agent.actor.noise.fill(agent.policy.settings.noise);
        thread_pool::for_each_mut(&mut self.windows, |window| {
            window.episodes.in_use().iter().for_each(|lane| window.episodes.restart(&agent.policy, lane));
            window.episodes.sums = sums.iter().map(|sum| sum.in_lanes(&[])).collect();
            window.play(agent);
            let adjoint = Adjoint::new(&agent.policy.task, sums.len());
            window.backward(agent, adjoint, [self.settings.adjoint_clip, 0.0]);
        });
        Window::reduce(self.windows.iter_mut().collect(), agent, sums)
    }
}

impl<R: Real> Algorithm<R> for Exact<R> {
    fn iterate(&mut self, agent: &mut Agent<R>, sums: &[Sum], _: f64, _: Progress) -> Result<Stats, Error> {
        let (gradients, totals) = self.differentiate(agent, sums);
        agent.step(&gradients).map(|step| agent.finish(&totals, 1, step))
    }

    fn gradients(&mut self, agent: &mut Agent<R>, sums: &[Sum]) -> Vec<Vec<f64>> {
        self.differentiate(agent, sums).0
    }
}
