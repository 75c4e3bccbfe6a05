//! Exact and short-horizon gradients, over all groups of scenarios and on all threads.
//!
//! Groups are fixed and their results are summed in order, so the thread count never changes a bit.

use std::sync::Mutex;

use gaitfront_lanes::{Mask, Real};

use super::course::Course;
use super::crew;
use super::critic::Experience;
use super::learner::Learner;
use super::memory::Exchange;
use super::runner::{Actor, groups};
use super::tally::{Tally, Totals};
use super::training::Training;
use super::window::{Shared, Window};
use crate::{Faults, Split};

pub(super) struct Estimator<R: Real> {
    seed: u64,
    groups: Vec<Group<R>>,
    learner: Option<Learner<R>>,
    iteration: usize,
}

struct Group<R: Real> {
    window: Window<R>,
    lanes: Vec<Lane>,
    /// For short-horizon gradients: the last window.
    recalled: Option<Experience<R>>,
    tally: Tally<R>,
}

struct Lane {
    next_scenario: usize,
    steps_left: usize,
}

impl<R: Real> Estimator<R> {
    pub fn new(course: &Course, training: &Training, actor: &Actor<R>, seed: u64) -> Self {
        let (groups, experience) = (groups::<R>(training.lanes_in_use()), || Experience::new(course, training.horizon));
        let learner = training.is_short_horizon().then(|| Learner::new(course, training, groups.len(), seed));
        let shared = Shared { course, training, actor, critic: learner.as_ref().map(|learner| &learner.frozen) };
        let group = |(first, size)| Group {
            window: Window::new(&shared),
            lanes: (first..first + size).map(|next_scenario| Lane { next_scenario, steps_left: 0 }).collect(),
            recalled: shared.critic.map(|_| experience()),
            tally: Tally::new(course),
        };
        Self { seed, groups: groups.into_iter().map(group).collect(), learner, iteration: 0 }
    }

    /// Writes the mean gradient of the scenarios that did not diverge. If all did, it writes NaN.
    pub fn gradients(
        &mut self,
        course: &Course,
        training: &Training,
        actor: &mut Actor<R>,
        gradients: &mut [Vec<f64>],
    ) -> Totals {
        actor.noise = training.noise_at(self.iteration);
        self.run_groups(course, training, actor);
        if let Some(learner) = &mut self.learner {
            learner.hand_over(self.groups.iter_mut().filter_map(|group| group.recalled.as_mut()));
        }
        self.iteration += 1;

        let live: usize = self.groups.iter().map(|group| group.window.runner.live.count()).sum();
        let totals = Totals::of(self.groups.iter().map(|group| &group.tally));
        let Some((first, others)) = self.groups.split_first_mut() else { return totals };
        for (objective, (total, gradient)) in first.window.gradients.iter_mut().zip(gradients).enumerate() {
            R::compiled(
                #[inline(always)]
                || {
                    for other in others.iter() {
                        for (sum, term) in total.values_mut().iter_mut().zip(other.window.gradients[objective].values())
                        {
                            *sum += *term;
                        }
                    }
                },
            );
            total.unpack(course.objectives[objective].unit / live as f64, gradient);
        }
        totals
    }

    /// Exact gradients begin every scenario afresh, so only short-horizon ones have episodes under way.
    pub fn exchange(&mut self, course: &Course, exchange: &mut Exchange) {
        exchange.count("estimator.iteration", &mut self.iteration);
        self.groups.iter_mut().for_each(|group| exchange.faults(&mut group.window.runner.faults));
        let Some(learner) = &mut self.learner else { return };
        learner.exchange(exchange);
        for Group { window, lanes, .. } in &mut self.groups {
            window.runner.exchange(course, self.seed, lanes.len(), exchange);
            for lane in lanes {
                exchange.count("lane.next_scenario", &mut lane.next_scenario);
                exchange.count("lane.steps_left", &mut lane.steps_left);
            }
        }
    }

    pub fn faults(&self) -> Faults {
        let non_finite_gradients = self.learner.as_ref().map_or(0, Learner::undone);
        let mut faults = Faults { non_finite_gradients, ..Faults::default() };
        self.groups.iter().for_each(|group| faults += group.window.runner.faults);
        faults
    }

    fn run_groups(&mut self, course: &Course, training: &Training, actor: &Actor<R>) {
        let learner = self.learner.as_ref();
        let shared = Shared { course, training, actor, critic: learner.map(|learner| &learner.frozen) };
        let groups: Vec<_> = self.groups.iter_mut().map(Mutex::new).collect();
        crew::share_out(groups.len() + 2, |job| match job.checked_sub(1).map(|index| groups.get(index)) {
            None => learner.into_iter().for_each(Learner::begin),
            Some(Some(group)) => group.lock().iter_mut().for_each(|own| own.run(&shared, self.seed, self.iteration)),
            Some(None) => learner.into_iter().for_each(Learner::finish),
        });
    }
}

impl<R: Real> Group<R> {
    fn run(&mut self, shared: &Shared<R>, seed: u64, iteration: usize) {
        let (training, runner) = (shared.training, &mut self.window.runner);
        let ended = runner.fallen | Mask::first(self.lanes.len()).without(runner.live);
        for (index, lane) in self.lanes.iter_mut().enumerate() {
            if !training.is_short_horizon() || lane.steps_left == 0 || ended.has(index) {
                runner.start(shared.course, index, seed, Split::Train, lane.next_scenario);
                // The first episodes are cut short by different amounts, so that restarts are spread over time.
                let share = if iteration == 0 { lane.next_scenario + 1 } else { training.lanes_in_use() };
                lane.steps_left = training.restart_after * share / training.lanes_in_use();
                lane.next_scenario = (lane.next_scenario + training.lanes_in_use()) % training.scenarios;
            }
            lane.steps_left = lane.steps_left.saturating_sub(training.horizon);
        }
        self.window.differentiate(shared);
        self.window.tally(shared, &mut self.tally);
        if let Some(experience) = &mut self.recalled {
            self.window.recall(shared, experience);
        }
    }
}
