//! Steps a group as several narrower ones. Fewer lanes keep more values in registers and in the first cache, and wait
//! less often for the lane that needs the most iterations. A lane's result is the same either way.

use gaitfront_lanes::{Mask, Real};
use gaitfront_model::{Description, Variation};

use crate::actuators::Actuators;
use crate::seam::{Differentiable, Simulator};
use crate::state::{Cotangent, State, VariationCotangent};

pub(crate) struct InParts<R: Real, S> {
    parts: Vec<S>,
    actuators: Actuators<R>,
    /// One part's share of a call's arguments.
    states: Vec<State<R::Part>>,
    ctrl: Vec<R::Part>,
    cotangents: Vec<Cotangent<R::Part>>,
    zero: (Cotangent<R::Part>, VariationCotangent<R>),
}

/// One part's lanes of `values`.
fn split<R: Real>(values: &[R], part: usize) -> impl Iterator<Item = R::Part> {
    values.iter().map(move |value| {
        let mut lanes = R::Part::zero();
        lanes.lanes_mut().copy_from_slice(&value.lanes()[part * R::Part::LANES..][..R::Part::LANES]);
        lanes
    })
}

fn split_into<R: Real, const N: usize>(values: [&[R]; N], part: usize, shares: [&mut [R::Part]; N]) {
    for (values, share) in values.into_iter().zip(shares) {
        share.iter_mut().zip(split(values, part)).for_each(|(entry, lanes)| *entry = lanes);
    }
}

fn join_into<R: Real, const N: usize>(shares: [&[R::Part]; N], part: usize, values: [&mut [R]; N]) {
    for (share, values) in shares.into_iter().zip(values) {
        for (lanes, value) in share.iter().zip(values) {
            value.lanes_mut()[part * R::Part::LANES..][..R::Part::LANES].copy_from_slice(lanes.lanes());
        }
    }
}

fn split_state<R: Real>(state: &State<R>, part: usize, State { qpos, qvel, qacc, active, .. }: &mut State<R::Part>) {
    split_into([&state.qpos, &state.qvel, &state.qacc], part, [qpos, qvel, qacc]);
    for (share, mask) in active.iter_mut().zip(&state.active) {
        *share = mask.part(part * R::Part::LANES, R::Part::LANES);
    }
}

fn join_state<R: Real>(share: &State<R::Part>, part: usize, state: &mut State<R>) {
    let State { qpos, qvel, qacc, contact_force, .. } = state;
    join_into([&share.qpos, &share.qvel, &share.qacc, &share.contact_force], part, [qpos, qvel, qacc, contact_force]);
}

/// Only a state that is stepped from needs it.
fn join_warm_start<R: Real>(share: &State<R::Part>, part: usize, state: &mut State<R>) {
    for (mask, share) in state.active.iter_mut().zip(&share.active) {
        *mask = mask.with_part(part * R::Part::LANES, R::Part::LANES, *share);
    }
}

fn zeros<R: Real, T>(like: &[T]) -> Box<[R]> {
    vec![R::zero(); like.len()].into()
}

impl<R: Real, S: Simulator<R::Part>> InParts<R, S> {
    pub fn new(description: &Description, part: impl FnMut() -> S) -> Self {
        Self {
            parts: std::iter::repeat_with(part).take(R::LANES / R::Part::LANES).collect(),
            actuators: Actuators::new(description),
            states: Vec::new(),
            ctrl: Vec::new(),
            cotangents: Vec::new(),
            zero: (Cotangent::zero_for(description), VariationCotangent::zero_for(description)),
        }
    }

    /// Makes room for this many `states`, and takes one part's lanes of those that are `given`, and of `ctrl`.
    fn take(&mut self, part: usize, states: usize, given: &[State<R>], ctrl: &[R]) {
        if self.states.len() < states {
            self.states.resize(states, self.parts[0].rest_state());
        }
        given.iter().zip(&mut self.states).for_each(|(state, share)| split_state(state, part, share));
        self.ctrl.clear();
        self.ctrl.extend(split(ctrl, part));
    }

    /// Has `work` take one part's lanes of the `cotangents` back through `states`.
    fn reverse<T>(
        &mut self,
        part: usize,
        (states, ctrl): (&[State<R>], &[R]),
        cotangents: &mut [Cotangent<R>],
        work: impl FnOnce(&mut S, &[State<R::Part>], &[R::Part], &mut [Cotangent<R::Part>]) -> T,
    ) -> T {
        self.take(part, states.len(), states, ctrl);
        self.cotangents.resize_with(cotangents.len(), || self.zero.0.clone());
        for (whole, Cotangent { qpos, qvel, ctrl }) in cotangents.iter().zip(&mut self.cotangents) {
            if ctrl.len() != whole.ctrl.len() {
                *ctrl = zeros(&whole.ctrl);
            }
            split_into([&whole.qpos, &whole.qvel, &whole.ctrl], part, [qpos, qvel, ctrl]);
        }
        let found = work(&mut self.parts[part], &self.states[..states.len()], &self.ctrl, &mut self.cotangents);
        for (share, Cotangent { qpos, qvel, ctrl }) in self.cotangents.iter().zip(cotangents) {
            join_into([&share.qpos, &share.qvel, &share.ctrl], part, [qpos, qvel, ctrl]);
        }
        found
    }
}

impl<R: Real, S: Simulator<R::Part> + Differentiable<R::Part>> Simulator<R> for InParts<R, S> {
    fn rest_state(&self) -> State<R> {
        let share = self.parts[0].rest_state();
        let [qpos, qvel, qacc, contact_force] =
            [&share.qpos, &share.qvel, &share.qacc, &share.contact_force].map(|values| zeros(values));
        let mut state = State { qpos, qvel, qacc, contact_force, active: share.active.clone() };
        for part in 0..self.parts.len() {
            join_state(&share, part, &mut state);
            join_warm_start(&share, part, &mut state);
        }
        state
    }

    fn actuators(&self) -> &Actuators<R> {
        &self.actuators
    }

    fn watch(&mut self, geoms: &[usize]) {
        self.parts.iter_mut().for_each(|part| part.watch(geoms));
        self.states.clear();
    }

    fn set_tolerance(&mut self, share: f64) {
        self.parts.iter_mut().for_each(|part| part.set_tolerance(share));
    }

    fn reset(&mut self, lane: usize, state: &State<R>, variation: Option<&Variation>) {
        let part = lane / R::Part::LANES;
        self.take(part, 1, std::slice::from_ref(state), &[]);
        self.parts[part].reset(lane % R::Part::LANES, &self.states[0], variation);
        variation.inspect(|variation| self.actuators.vary(lane, variation));
    }

    fn step(&mut self, states: &mut [State<R>], ctrl: &[R], lanes: Mask) -> u64 {
        let mut unconverged = 0;
        for part in 0..self.parts.len() {
            self.take(part, states.len(), &states[..1], ctrl);
            let (shares, lanes) = (&mut self.states[..states.len()], lanes.part(part * R::Part::LANES, R::Part::LANES));
            unconverged += self.parts[part].step(shares, &self.ctrl, lanes);
            shares.iter().zip(&mut *states).skip(1).for_each(|(share, state)| join_state(share, part, state));
            join_warm_start(&shares[shares.len() - 1], part, &mut states[shares.len() - 1]);
        }
        unconverged
    }

    fn differentiable(&mut self) -> Option<&mut dyn Differentiable<R>> {
        Some(self)
    }
}

impl<R: Real, S: Simulator<R::Part> + Differentiable<R::Part>> Differentiable<R> for InParts<R, S> {
    fn pull_back(&mut self, states: &[State<R>], ctrl: &[R], cotangents: &mut [Cotangent<R>], of_forces: &[R]) {
        for part in 0..self.parts.len() {
            let of_forces: Vec<_> = split(of_forces, part).collect();
            self.reverse(part, (states, ctrl), cotangents, |physics, states, ctrl, cotangents| {
                physics.pull_back(states, ctrl, cotangents, &of_forces);
            });
        }
    }

    fn pull_back_variation(
        &mut self,
        states: &[State<R>],
        ctrl: &[R],
        cotangents: &mut [Cotangent<R>],
    ) -> Option<Vec<VariationCotangent<R>>> {
        let mut wholes = vec![self.zero.1.clone(); cotangents.len()];
        for part in 0..self.parts.len() {
            let mut shares = self.reverse(part, (states, ctrl), cotangents, |physics, states, ctrl, cotangents| {
                physics.pull_back_variation(states, ctrl, cotangents)
            })?;
            for (share, whole) in shares.iter_mut().zip(&mut wholes) {
                join_into(share.fields().map(|field| &*field), part, whole.fields());
            }
        }
        Some(wholes)
    }
}
