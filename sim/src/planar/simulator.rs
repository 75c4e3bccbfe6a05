//! The planar engine behind the seam.

use std::sync::Arc;

use gaitfront_lanes::{Mask, Real};
use gaitfront_model::Variation;

use super::engine::Engine;
use super::model::Model;
use crate::actuators::Actuators;
use crate::seam::{Differentiable, Simulator};
use crate::state::{Cotangent, State};

pub(crate) struct PlanarSimulator<R: Real> {
    model: Arc<Model>,
    engine: Engine<R>,
    watched: Vec<usize>,
}

impl<R: Real> PlanarSimulator<R> {
    pub fn new(model: Arc<Model>) -> Self {
        Self { engine: Engine::new(&model), model, watched: Vec::new() }
    }
}

impl<R: Real> Simulator<R> for PlanarSimulator<R> {
    fn rest_state(&self) -> State<R> {
        self.engine.rest_state().watching(self.watched.len())
    }

    fn actuators(&self) -> &Actuators<R> {
        self.engine.actuators()
    }

    fn watch(&mut self, geoms: &[usize]) {
        self.watched = geoms.into();
    }

    fn reset(&mut self, lane: usize, _: &State<R>, variation: Option<&Variation>) {
        if let Some(variation) = variation {
            self.engine.vary(lane, &self.model.under(variation));
        }
    }

    fn step(&mut self, states: &mut [State<R>], ctrl: &[R], lanes: Mask) -> u64 {
        let mut unconverged = 0;
        for index in 1..states.len() {
            let (before, after) = states.split_at_mut(index);
            unconverged +=
                (self.engine.step_into(&before[index - 1], &mut after[0], ctrl).unconverged & lanes).count() as u64;
        }
        if let ([.., before, after], false) = (states, self.watched.is_empty()) {
            self.engine.linearise(before, after, ctrl);
            self.engine.read_contact_forces(&self.watched, &mut after.contact_force);
        }
        unconverged
    }

    fn differentiable(&mut self) -> Option<&mut dyn Differentiable<R>> {
        Some(self)
    }
}

impl<R: Real> Differentiable<R> for PlanarSimulator<R> {
    fn pull_back(&mut self, states: &[State<R>], ctrl: &[R], cotangents: &mut [Cotangent<R>], mut of_forces: &[R]) {
        for pair in states.windows(2).rev() {
            self.engine.linearise(&pair[0], &pair[1], ctrl);
            if of_forces.is_empty() {
                cotangents.iter_mut().for_each(|cotangent| self.engine.pull_back(cotangent));
                continue;
            }
            // The forces are those of the last step.
            for (cotangent, own) in cotangents.iter_mut().zip(std::mem::take(&mut of_forces).chunks(self.watched.len()))
            {
                self.engine.weigh_contact_forces(&self.watched, own);
                self.engine.pull_back(cotangent);
            }
            self.engine.weigh_contact_forces(&[], &[]);
        }
    }
}
