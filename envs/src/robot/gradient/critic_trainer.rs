//! The critic learns from the last iteration while the groups run the next one against a copy of it.
//!
//! Its fit is cut in two. The first part runs beside the optimiser's step, which has work for one thread only, and the
//! second fills the gap at the end of the iteration. Who does a part, and when, changes nothing in the result.

use std::sync::{Arc, Mutex, MutexGuard};

use gaitfront_lanes::Real;

use super::critic::{Critic, Experience, Part, ValueFunction};
use crate::robot::state_dict::StateDict;
use crate::robot::task::compiled::CompiledTask;
use crate::robot::training::Training;

pub(crate) struct CriticTrainer<R> {
    pub frozen: ValueFunction<R>,
    fit: Arc<Mutex<Fit<R>>>,
}

struct Fit<R> {
    critic: Critic<R>,
    training: Training,
    experiences: Vec<Experience<R>>,
    has_begun: bool,
}

impl<R: Real> Fit<R> {
    fn begin(&mut self) {
        if !std::mem::replace(&mut self.has_begun, true) {
            self.critic.fit(&self.training, &mut self.experiences, Part::First);
        }
    }
}

impl<R: Real> CriticTrainer<R> {
    pub fn new(task: &CompiledTask, training: &Training, groups: usize, seed: u64) -> Self {
        let critic = Critic::new(task, training, groups, seed);
        let (frozen, experiences) = (critic.values.clone(), vec![Experience::new(task, training.horizon); groups]);
        let fit = Fit { critic, training: training.clone(), experiences, has_begun: true };
        Self { frozen, fit: Arc::new(Mutex::new(fit)) }
    }

    fn lock(&self) -> MutexGuard<'_, Fit<R>> {
        self.fit.lock().expect("a panic in the fit ends the program")
    }

    /// Does the first part, unless another thread has, or is at it.
    pub fn begin(&self) {
        self.fit.try_lock().iter_mut().for_each(|fit| fit.begin());
    }

    pub fn finish(&self) {
        let fit = &mut *self.lock();
        fit.begin();
        fit.critic.fit(&fit.training, &mut fit.experiences, Part::Second { before: &self.frozen });
    }

    /// Has the groups use the critic as it is now, and sets it to learn from their `latest` windows.
    pub fn hand_over<'a>(&mut self, latest: impl Iterator<Item = &'a mut Experience<R>>) {
        let shared = self.fit.clone();
        let mut fit = shared.lock().expect("a panic in the fit ends the program");
        self.frozen.network.values_mut().copy_from_slice(fit.critic.values.network.values());
        latest.zip(&mut fit.experiences).for_each(|(experience, handed)| std::mem::swap(experience, handed));
        fit.has_begun = false;
        drop(fit);
        if rayon::current_num_threads() > 1 {
            rayon::spawn(move || shared.try_lock().iter_mut().for_each(|fit| fit.begin()));
        }
    }

    /// Fits that came out non-finite and were undone.
    pub fn undone(&self) -> u64 {
        self.lock().critic.undone
    }

    /// What is saved is always the state between the two parts.
    pub fn visit_state(&mut self, dict: &mut StateDict) {
        dict.lanes("critic.frozen", self.frozen.network.values_mut());
        let mut fit = self.lock();
        fit.begin();
        fit.critic.visit_state(dict);
        fit.experiences.iter_mut().for_each(|experience| experience.visit_state(dict));
    }
}
