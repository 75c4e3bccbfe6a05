//! The spatial engine behind the seam.

use std::sync::Arc;

use gaitfront_lanes::{Mask, Real};
use gaitfront_model::Variation;

use super::adjoint::ParameterPartials;
use super::integrator::{Integrator, Request, Reverse};
use super::model::Model;
use super::positions;
use super::stage::Stage;
use super::varied_softness::VariedSoftness;
use crate::actuators::Actuators;
use crate::seam::{Differentiable, Simulator};
use crate::state::{Cotangent, State, VariationCotangent};

pub(crate) struct SpatialSimulator<R: Real> {
    integrator: Integrator<R>,
    reverses: Vec<Reverse<R>>,
    watched: Vec<usize>,
    softness: VariedSoftness,
}

impl<R: Real> SpatialSimulator<R> {
    pub fn new(model: Arc<Model>) -> Self {
        let (integrator, softness) = (Integrator::new(Stage::new(model)), VariedSoftness::new::<R>());
        Self { integrator, reverses: Vec::new(), watched: Vec::new(), softness }
    }

    #[inline(never)]
    fn reverse(
        &mut self,
        states: &[State<R>],
        ctrl: &[R],
        cotangents: &mut [Cotangent<R>],
        of_forces: &[R],
        wants_parameters: bool,
    ) {
        let (model, [first, .., last]) = (self.integrator.stage.model.clone(), states) else { return };
        self.reverses.resize_with(cotangents.len(), || Reverse::new(&model));
        R::compiled(
            #[inline(always)]
            || {
                for (reverse, cotangent) in self.reverses.iter_mut().zip(&*cotangents) {
                    positions::to_tangent(&model, &last.qpos, &cotangent.qpos, &mut reverse.qpos);
                    reverse.qvel.copy_from_slice(&cotangent.qvel);
                }
                // The forces are those of the last step.
                let (mut weights, motors) = (of_forces, model.description.actuators.len());
                for (step, pair) in states.windows(2).enumerate().rev() {
                    let row = if ctrl.len() > motors { step * motors..(step + 1) * motors } else { 0..motors };
                    for (reverse, cotangent) in self.reverses.iter_mut().zip(&*cotangents) {
                        reverse.ctrl.copy_from_slice(&cotangent.ctrl[row.clone()]);
                    }
                    let of_forces = (&self.watched[..], std::mem::take(&mut weights));
                    let request = Request { reverses: &mut self.reverses, of_forces, wants_parameters };
                    self.integrator.pull_back([&pair[0], &pair[1]], &ctrl[row.clone()], request);
                    for (reverse, cotangent) in self.reverses.iter().zip(&mut *cotangents) {
                        cotangent.ctrl[row.clone()].copy_from_slice(&reverse.ctrl);
                    }
                }
                for (reverse, cotangent) in self.reverses.iter().zip(cotangents) {
                    positions::to_coordinates(&model, &first.qpos, &reverse.qpos, &mut cotangent.qpos);
                    cotangent.qvel.copy_from_slice(&reverse.qvel);
                }
            },
        );
    }
}

impl<R: Real> Simulator<R> for SpatialSimulator<R> {
    fn rest_state(&self) -> State<R> {
        let model = &self.integrator.stage.model;
        let mut state = State::zero([model.description.qpos0.len(), model.nv()], model.warm_start);
        state.qpos.iter_mut().zip(&model.description.qpos0).for_each(|(position, rest)| *position = R::of(*rest));
        state.qacc = vec![R::zero(); model.stages() * model.nv()].into();
        state.watching(self.watched.len())
    }

    fn actuators(&self) -> &Actuators<R> {
        &self.integrator.stage.parameters.actuators
    }

    fn watch(&mut self, geoms: &[usize]) {
        self.watched = geoms.into();
    }

    fn set_tolerance(&mut self, share: f64) {
        self.integrator.stage.solver.tolerance = share;
    }

    fn reset(&mut self, lane: usize, _: &State<R>, variation: Option<&Variation>) {
        let (Stage { model, parameters, constraints, .. }, Some(variation)) = (&mut self.integrator.stage, variation)
        else {
            return;
        };
        parameters.vary(model, lane, variation);
        self.softness.vary(model, constraints, lane, variation);
    }

    fn step(&mut self, states: &mut [State<R>], ctrl: &[R], lanes: Mask) -> u64 {
        let mut unconverged = 0;
        for index in 1..states.len() {
            let (before, after) = states.split_at_mut(index);
            let watched = if after.len() == 1 { &self.watched[..] } else { &[] };
            let ctrl = self.actuators().controls_at(ctrl, index - 1);
            unconverged += self.integrator.step(&before[index - 1], ctrl, lanes, watched, &mut after[0]).count() as u64;
        }
        unconverged
    }

    fn differentiable(&mut self) -> Option<&mut dyn Differentiable<R>> {
        Some(self)
    }
}

impl<R: Real> Differentiable<R> for SpatialSimulator<R> {
    fn pull_back(&mut self, states: &[State<R>], ctrl: &[R], cotangents: &mut [Cotangent<R>], of_forces: &[R]) {
        self.reverse(states, ctrl, cotangents, of_forces, false);
    }

    fn pull_back_variation(
        &mut self,
        states: &[State<R>],
        ctrl: &[R],
        cotangents: &mut [Cotangent<R>],
    ) -> Option<Vec<VariationCotangent<R>>> {
        self.reverses.clear();
        self.reverse(states, ctrl, cotangents, &[], true);
        let Stage { model, parameters, constraints, .. } = &self.integrator.stage;
        let finished = |partials: ParameterPartials<R>| {
            let mut variation = self.softness.pull_back(model, constraints, partials);
            variation.friction = variation.friction / parameters.friction;
            variation
        };
        Some(self.reverses.drain(..).map(|reverse| reverse.parameters).map(finished).collect())
    }
}
