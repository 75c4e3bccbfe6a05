//! Forward dynamics: from a state and the controls to an acceleration.

use std::sync::Arc;

use gaitfront_lanes::{Mask, Real};

use super::collision::Collision;
use super::constraints::{Constraints, Source};
use super::deep_hessian::Workspace;
use super::forces::{Immersed, JointForces};
use super::hessian::Problem;
use super::kinematics::Kinematics;
use super::mass::Mass;
use super::model::Model;
use super::parameters::Parameters;
use super::solver::Solver;

/// Everything that is found at one state.
pub(super) struct Stage<R: Real> {
    pub model: Arc<Model>,
    pub parameters: Parameters<R>,
    pub kinematics: Kinematics<R>,
    pub forces: JointForces<R>,
    pub mass: Mass<R>,
    pub collision: Collision<R>,
    pub constraints: Constraints<R>,
    pub solver: Solver<R>,
    /// All but the constraints' forces: MuJoCo's `qfrc_smooth`.
    qfrc: Vec<R>,
}

impl<R: Real> Stage<R> {
    pub fn new(model: Arc<Model>) -> Self {
        let parameters = Parameters::new(&model);
        Self {
            kinematics: Kinematics::new(&model),
            forces: JointForces::new(&model, &parameters.actuators),
            parameters,
            mass: Mass::new(&model),
            collision: Collision::new(&model),
            constraints: Constraints::new(&model),
            solver: Solver::new(&model),
            qfrc: vec![R::zero(); model.nv()],
            model,
        }
    }

    /// Replaces the last solve's `qacc` in `lanes`, and returns those where the solver did not converge.
    pub fn accelerate(&mut self, inputs: [&[R]; 3], lanes: Mask, warm_start: &mut [Mask], qacc: &mut [R]) -> Mask {
        self.prepare(inputs, false);
        R::compiled(
            #[inline(always)]
            || self.constraints.warm_start(warm_start),
        );
        let Self { model, kinematics, mass, constraints, solver, qfrc, .. } = self;
        let unconverged = solver.solve(Problem { model, kinematics, mass, constraints }, qfrc, lanes, qacc);
        self.constraints.save_warm_start(warm_start);
        unconverged
    }

    /// Gets ready to pull cotangents back from a `qacc` that [`Self::accelerate`] found for these inputs.
    pub fn linearise(&mut self, inputs: [&[R]; 3], qacc: &[R]) {
        self.prepare(inputs, true);
        let Self { model, kinematics, mass, constraints, solver, .. } = self;
        solver.linearise(Problem { model, kinematics, mass, constraints }, qacc);
    }

    #[inline(never)]
    fn prepare(&mut self, inputs @ [qpos, qvel, _]: [&[R]; 3], for_gradients: bool) {
        let Self { model, parameters, kinematics, forces, qfrc, .. } = self;
        kinematics.update(model, parameters, qpos, qvel);
        R::compiled(
            #[inline(always)]
            || {
                forces.find(model, parameters, inputs, qfrc);
                for drag in &model.drags {
                    let resistance = Immersed::new(model, drag, kinematics).resistance(drag);
                    kinematics.wrenches[drag.link] += resistance;
                }
            },
        );
        match &mut self.mass {
            Mass::Matrix(matrix) => kinematics.reduce(model, &parameters.armature, matrix, qfrc),
            Mass::Links(links) => {
                kinematics.reduce_wrenches(model, qfrc);
                links.update(model, parameters, kinematics);
            }
        }
        self.collision.find(model, kinematics, &parameters.terrains, for_gradients);
        self.constraints.build(model, kinematics, &self.collision.found.list, parameters, [qpos, qvel]);
    }

    /// Multiplies `vector` by the inverse of the solver's Hessian. Call `linearise` first.
    #[inline(always)]
    pub fn solve(&self, vector: &mut [R], room: &mut Workspace<R>) {
        let Self { model, mass, constraints, solver, .. } = self;
        solver.hessian.solve(model, mass, constraints, vector, room);
    }

    /// The description's two geoms in a constraint, if it is a contact.
    #[inline(always)]
    pub fn geoms_of(&self, source: Source) -> &[usize] {
        match source {
            Source::Contact(index) => {
                &self.model.description.pairs[self.model.pairs[self.collision.found.list[index].pair].index].geoms
            }
            Source::Limit(_) => &[],
        }
    }

    /// The sum of the normal forces on each of `geoms`, at the last acceleration.
    #[inline(never)]
    pub fn read_contact_forces(&mut self, geoms: &[usize], forces: &mut [R]) {
        R::compiled(
            #[inline(always)]
            || {
                forces.fill(R::zero());
                for index in 0..self.constraints.list.len() {
                    let constraint = &self.constraints.list[index];
                    let rows = &mut self.constraints.rows[constraint.rows.clone()];
                    constraint.cone.respond(&constraint.cone.zones, rows, R::zero());
                    let normal = rows[0].force;
                    for (force, geom) in forces.iter_mut().zip(geoms) {
                        if self.geoms_of(constraint.source).contains(geom) {
                            *force += normal;
                        }
                    }
                }
            },
        );
    }
}
