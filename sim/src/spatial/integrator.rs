//! One physics step and its derivatives, as an explicit Runge–Kutta scheme of one stage or four.

use gaitfront_lanes::{Mask, Real};

use super::adjoint::{Adjoint, ParameterPartials, Partials};
use super::deep_hessian::Workspace;
use super::mass::Factors;
use super::model::Model;
use super::positions;
use super::stage::Stage;
use crate::state::State;

/// The Butcher tableau of RK4: each stage's node and weight.
const RK4: [[f64; 2]; 4] = [[0.0, 1.0 / 6.0], [0.5, 1.0 / 3.0], [0.5, 1.0 / 3.0], [1.0, 1.0 / 6.0]];

/// The cotangents of one reverse pass. Positions are in the tangent space.
pub(super) struct Reverse<R> {
    pub qpos: Vec<R>,
    pub qvel: Vec<R>,
    pub ctrl: Vec<R>,
    pub parameters: ParameterPartials<R>,
    /// By the velocity and the acceleration that carry the state over the whole step, and from one stage to the next.
    of_means: [Vec<R>; 2],
    of_rates: [Vec<R>; 2],
}

impl<R: Real> Reverse<R> {
    pub fn new(model: &Model) -> Self {
        let per_dof = || vec![R::zero(); model.nv()];
        Self {
            qpos: per_dof(),
            qvel: per_dof(),
            ctrl: vec![R::zero(); model.description.actuators.len()],
            parameters: ParameterPartials::new(model),
            of_means: [per_dof(), per_dof()],
            of_rates: [per_dof(), per_dof()],
        }
    }
}

/// What a step's derivatives are wanted for.
pub(super) struct Request<'a, R> {
    pub reverses: &'a mut [Reverse<R>],
    /// The watched geoms, and each reverse pass's cotangents of their forces, if it has any.
    pub of_forces: (&'a [usize], &'a [R]),
    pub wants_parameters: bool,
}

impl<'a, R> Request<'a, R> {
    fn forces_of(of_forces: (&'a [usize], &'a [R]), reverse: usize) -> (&'a [usize], &'a [R]) {
        let (geoms, weights) = of_forces;
        (geoms, weights.get(reverse * geoms.len()..(reverse + 1) * geoms.len()).unwrap_or_default())
    }
}

pub(super) struct Integrator<R: Real> {
    pub stage: Stage<R>,
    adjoint: Adjoint<R>,
    /// The factors of M + hB, for implicit damping B.
    damped: Factors<R>,
    room: Workspace<R>,
    /// A stage's positions; each stage's velocities and position rates; and two scratch vectors.
    qpos: Vec<R>,
    qvel: [Vec<R>; 4],
    rates: [Vec<R>; 4],
    spare: [Vec<R>; 2],
}

impl<R: Real> Integrator<R> {
    pub fn new(stage: Stage<R>) -> Self {
        let model = &stage.model;
        let per_dof = |_| vec![R::zero(); model.nv()];
        Self {
            adjoint: Adjoint::new(model),
            damped: Factors::new(model),
            room: Workspace::new(model),
            qpos: vec![R::zero(); model.description.qpos0.len()],
            qvel: std::array::from_fn(per_dof),
            rates: std::array::from_fn(per_dof),
            spare: std::array::from_fn(per_dof),
            stage,
        }
    }

    /// Gives `after` the forces on the `watched` geoms, if any. Returns the lanes where the solver did not converge.
    #[inline(never)]
    pub fn step(
        &mut self,
        before: &State<R>,
        ctrl: &[R],
        lanes: Mask,
        watched: &[usize],
        after: &mut State<R>,
    ) -> Mask {
        after.active.copy_from_slice(&before.active);
        let (nv, mut unconverged) = (before.qvel.len(), Mask::NONE);
        R::compiled(
            #[inline(always)]
            || {
                for index in 0..self.stage.model.stages() {
                    self.find_velocity(index, before, &after.qacc);
                    self.find_position(index, before);
                    let (earlier, qacc) = after.qacc[..(index + 1) * nv].split_at_mut(index * nv);
                    let last = if index == 0 { &before.qacc[..] } else { earlier };
                    qacc.copy_from_slice(&last[last.len() - nv..]);
                    let inputs = [&self.qpos[..], &self.qvel[index], ctrl];
                    unconverged |= self.stage.accelerate(inputs, lanes, &mut after.active, qacc);
                    if index == 0 && !watched.is_empty() {
                        self.stage.read_contact_forces(watched, &mut after.contact_force);
                    }
                }
                self.find_means(&after.qacc);
                let (model, [mean_qvel, mean_qacc]) = (&*self.stage.model, &self.spare);
                let timestep = R::of(model.timestep);
                for ((velocity, start), change) in after.qvel.iter_mut().zip(&before.qvel).zip(mean_qacc) {
                    *velocity = change.mul_add(timestep, *start);
                }
                let along = if model.stages() == 1 { &after.qvel[..] } else { mean_qvel };
                positions::integrate(model, &before.qpos, along, timestep, &mut after.qpos);
            },
        );
        unconverged
    }

    #[inline(always)]
    fn find_velocity(&mut self, stage: usize, before: &State<R>, qacc: &[R]) {
        let (seconds, earlier) =
            (R::of(RK4[stage][0] * self.stage.model.timestep), stage.saturating_sub(1) * before.qvel.len());
        for ((velocity, start), change) in self.qvel[stage].iter_mut().zip(&before.qvel).zip(&qacc[earlier..]) {
            *velocity = if stage == 0 { *start } else { change.mul_add(seconds, *start) };
        }
        match self.rates.split_at_mut(stage) {
            ([.., earlier], [current, ..]) => {
                positions::rates(&self.stage.model, (earlier, seconds), &self.qvel[stage], current)
            }
            _ => self.rates[0].copy_from_slice(&before.qvel),
        }
    }

    #[inline(always)]
    fn find_position(&mut self, stage: usize, before: &State<R>) {
        let model = &*self.stage.model;
        match stage {
            0 => self.qpos.copy_from_slice(&before.qpos),
            _ => positions::integrate(
                model,
                &before.qpos,
                &self.rates[stage - 1],
                R::of(RK4[stage][0] * model.timestep),
                &mut self.qpos,
            ),
        }
    }

    /// Puts in `spare` the velocity of RK4, and the acceleration that changes the velocity.
    #[inline(always)]
    fn find_means(&mut self, qacc: &[R]) {
        let (model, [mean_qvel, mean_qacc]) = (&*self.stage.model, &mut self.spare);
        if model.stages() == 1 {
            mean_qacc.copy_from_slice(qacc);
            if model.implicit_damping()[0] {
                for (dof, damping) in self.stage.forces.implicit_damping.iter().enumerate() {
                    mean_qvel[dof] = *damping * R::of(model.timestep) * qacc[dof];
                }
                self.damped.factor_damped(
                    model,
                    &self.stage.mass,
                    &self.stage.forces.implicit_damping,
                    mean_qvel,
                    &mut self.room,
                );
                for (acceleration, lost) in mean_qacc.iter_mut().zip(mean_qvel) {
                    *acceleration -= *lost;
                }
            }
            return;
        }
        for dof in 0..model.nv() {
            (mean_qvel[dof], mean_qacc[dof]) = (R::zero(), R::zero());
            for (stage, [_, weight]) in RK4.into_iter().enumerate() {
                mean_qvel[dof] = self.rates[stage][dof].mul_add(R::of(weight), mean_qvel[dof]);
                mean_qacc[dof] = qacc[stage * model.nv() + dof].mul_add(R::of(weight), mean_qacc[dof]);
            }
        }
    }

    /// Pulls each reverse pass's cotangents from `after` back to `before`.
    #[inline(never)]
    pub fn pull_back(&mut self, [before, after]: [&State<R>; 2], ctrl: &[R], request: Request<R>) {
        R::compiled(
            #[inline(always)]
            || match self.stage.model.stages() {
                1 => self.pull_back_euler([before, after], ctrl, request),
                _ => self.pull_back_rk4([before, after], ctrl, request),
            },
        );
    }

    #[inline(always)]
    fn pull_back_euler(&mut self, [before, after]: [&State<R>; 2], ctrl: &[R], request: Request<R>) {
        let inputs = [&before.qpos[..], &before.qvel, ctrl];
        self.stage.linearise(inputs, &after.qacc);
        self.find_means(&after.qacc);
        let (stage, [lost, damped_qacc]) = (&self.stage, &self.spare);
        let (model, timestep) = (&*stage.model, R::of(stage.model.timestep));
        for (index, reverse) in request.reverses.iter_mut().enumerate() {
            // Through the new position, to the new velocity and the acceleration.
            let Reverse { qpos, qvel, ctrl, parameters, of_means: [of_after, of_qacc], of_rates: [weights, _] } =
                reverse;
            std::mem::swap(qpos, of_after);
            qpos.fill(R::zero());
            positions::pull_back(model, &after.qvel, timestep, of_after, [qpos, of_qacc]);
            for (of_velocity, of_acceleration) in qvel.iter_mut().zip(&mut *of_qacc) {
                *of_velocity += *of_acceleration;
                *of_acceleration = *of_velocity * timestep;
            }

            // Through the implicit damping: (M + hB) a′ = M a.
            let mut partials = Partials { qpos, qvel, ctrl, parameters, wants_parameters: request.wants_parameters };
            if model.implicit_damping()[0] {
                weights.copy_from_slice(of_qacc);
                self.damped.solve_damped(model, &stage.mass, weights, &mut self.room);
                self.adjoint.pull_back_mass_matrix(stage, weights, lost, &mut partials);
                for ((of_acceleration, weight), damping) in
                    of_qacc.iter_mut().zip(&*weights).zip(&stage.forces.implicit_damping)
                {
                    *of_acceleration -= *weight * *damping * timestep;
                }
                if request.wants_parameters {
                    stage.pull_back_implicit_damping(
                        inputs,
                        [weights, lost, damped_qacc],
                        &mut partials.parameters.variation,
                    );
                }
            }
            let state = [inputs[0], inputs[1], inputs[2], &after.qacc];
            self.adjoint.pull_back(stage, state, of_qacc, Request::forces_of(request.of_forces, index), &mut partials);
        }
    }

    #[inline(always)]
    fn pull_back_rk4(&mut self, [before, after]: [&State<R>; 2], controls: &[R], request: Request<R>) {
        let (nv, timestep) = (before.qvel.len(), self.stage.model.timestep);
        for stage in 0..RK4.len() {
            self.find_velocity(stage, before, &after.qacc);
        }
        self.find_means(&after.qacc);
        for Reverse { qpos, qvel, of_means: [of_qvel, of_qacc], of_rates, .. } in &mut *request.reverses {
            std::mem::swap(qpos, of_qacc);
            qpos.fill(R::zero());
            positions::pull_back(&self.stage.model, &self.spare[0], R::of(timestep), of_qacc, [qpos, of_qvel]);
            for dof in 0..nv {
                (of_qacc[dof], of_rates[0][dof], of_rates[1][dof]) =
                    (qvel[dof] * R::of(timestep), R::zero(), R::zero());
            }
        }
        for (stage, [ahead, weight]) in RK4.into_iter().enumerate().rev() {
            let (qacc, seconds) = (&after.qacc[stage * nv..][..nv], R::of(ahead * timestep));
            self.find_position(stage, before);
            self.stage.linearise([&self.qpos, &self.qvel[stage], controls], qacc);
            for (index, reverse) in request.reverses.iter_mut().enumerate() {
                // This stage's rates enter the weighted means and the next stage's state.
                let Reverse { qpos, qvel, ctrl, parameters, of_means, of_rates: [of_qvel, of_qacc] } = reverse;
                let ([of_qpos, of_earlier], earlier) = (&mut self.spare, &self.rates[stage.saturating_sub(1)]);
                for dof in 0..nv {
                    of_qvel[dof] = of_means[0][dof].mul_add(R::of(weight), of_qvel[dof]);
                    (of_qacc[dof], of_qpos[dof]) = (of_means[1][dof].mul_add(R::of(weight), of_qacc[dof]), R::zero());
                }
                positions::pull_back_rates(
                    &self.stage.model,
                    (earlier, seconds),
                    &self.qvel[stage],
                    [of_qvel, of_earlier],
                );
                let mut partials = Partials {
                    qpos: of_qpos,
                    qvel: of_qvel,
                    ctrl,
                    parameters,
                    wants_parameters: request.wants_parameters,
                };
                let of_forces = Request::forces_of(if stage == 0 { request.of_forces } else { (&[], &[]) }, index);
                self.adjoint.pull_back(
                    &self.stage,
                    [&self.qpos, &self.qvel[stage], controls, qacc],
                    of_qacc,
                    of_forces,
                    &mut partials,
                );

                // Its state came from the step's start, along the rates of the stage before.
                for dof in 0..nv {
                    (qvel[dof], of_qacc[dof]) = (qvel[dof] + of_qvel[dof], of_qvel[dof] * seconds);
                }
                positions::pull_back(&self.stage.model, earlier, seconds, of_qpos, [qpos, of_qvel]);
                for (of_velocity, more) in of_qvel.iter_mut().zip(&*of_earlier) {
                    *of_velocity += *more;
                }
            }
        }
    }
}
