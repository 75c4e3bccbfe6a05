//! The constraints' part of the adjoint.

use gaitfront_lanes::Real;

use super::buffers::{Adjoint, Partials};
use crate::algebra::{Linear, Spatial, Vec3};
use crate::quaternion::{Quaternion, pull_back_log};
use crate::spatial::collision::{self, Contact};
use crate::spatial::cones::MOST_ROWS;
use crate::spatial::constraints::{Constraint, Jacobian, Source, shifted};
use crate::spatial::model::LimitKind;
use crate::spatial::stage::Stage;

/// The weight on a constraint's normal force.
#[inline(always)]
fn force_weight<R: Real>(stage: &Stage<R>, constraint: &Constraint<R>, (geoms, weights): (&[usize], &[R])) -> R {
    let mut sum = R::zero();
    for (weight, geom) in weights.iter().zip(geoms) {
        if stage.geoms_of(constraint.source).contains(geom) {
            sum += *weight;
        }
    }
    sum
}

/// Adds to `of_qacc` the derivatives by the acceleration of the weighted normal forces.
#[inline(always)]
pub(super) fn add_force_sensitivity<R: Real>(stage: &Stage<R>, of_forces: (&[usize], &[R]), of_qacc: &mut [R]) {
    let Stage { model, kinematics, constraints, .. } = stage;
    for constraint in &constraints.list {
        let (rows, weight) = (&constraints.rows[constraint.rows.clone()], force_weight(stage, constraint, of_forces));
        constraint.cone.stiffen(
            rows,
            #[inline(always)]
            |row| if row == 0 { weight } else { R::zero() },
            #[inline(always)]
            |row, product: R| match &constraint.jacobian {
                Jacobian::Link(link) => {
                    let last = model.links[*link].dofs.end - 1;
                    for &dof in model.ancestors[last].iter().chain([&last]) {
                        of_qacc[dof] -=
                            kinematics.cdof[dof].dot(&constraints.axes[constraint.rows.start + row]) * product;
                    }
                }
                Jacobian::Dofs { dofs, first } => {
                    for (place, &dof) in constraints.dofs[dofs.clone()].iter().enumerate() {
                        of_qacc[dof] -= constraints.coefficients[first + place * rows.len() + row] * product;
                    }
                }
            },
        );
    }
}

impl<R: Real> Adjoint<R> {
    #[inline(never)]
    pub(super) fn through_constraints(
        &mut self,
        stage: &Stage<R>,
        state @ [_, _, qacc]: [&[R]; 3],
        of_forces: (&[usize], &[R]),
        partials: &mut Partials<R>,
    ) {
        let constraints = &stage.constraints;
        R::compiled(
            #[inline(always)]
            || {
                for row in &constraints.joint_rows {
                    let softness = &constraints.of_limits[row.limit];
                    let (_, stiffness) = row.respond(R::zero(), row.zones);
                    let (of_aref, per_depth) = (self.negated[row.dof] * stiffness, softness.derivative(row.depth));
                    let of_depth =
                        per_depth.efc_d.mul_add(row.efc_aref - qacc[row.dof], per_depth.spring * row.inward) * of_aref;
                    partials.qpos[row.dof] -= of_depth * row.inward;
                    partials.qvel[row.dof] -= of_aref * softness.damping;
                    partials.parameters.limit_stiffness[row.limit] += of_aref * (row.efc_aref - qacc[row.dof]);
                }
                for constraint in
                    constraints.list.iter().filter(|constraint| constraint.cone.pushing(constraint.rows.len()).any())
                {
                    match constraint.source {
                        Source::Contact(index) => {
                            let (contact, weight) =
                                (&stage.collision.found.list[index], force_weight(stage, constraint, of_forces));
                            let [of_friction, of_stiffness] = self.through_contact(stage, constraint, contact, weight);
                            partials.parameters.variation.friction += of_friction;
                            partials.parameters.pair_stiffness[contact.pair] += of_stiffness;
                        }
                        Source::Limit(index) => {
                            let of_stiffness = match &stage.model.limits[index].kind {
                                LimitKind::Connect(connect) => self.through_connect(stage, constraint, index, connect),
                                LimitKind::Coupling(coupling) => {
                                    self.through_coupling(stage, constraint, index, coupling, state, partials)
                                }
                                _ => self.through_limit(stage, constraint, index, state, partials),
                            };
                            partials.parameters.limit_stiffness[index] += of_stiffness;
                        }
                    }
                }
            },
        );
    }

    /// For the limit of a ball joint or a tendon. Returns the derivative with respect to the logarithm of its stiffness.
    #[inline(always)]
    fn through_limit(
        &self,
        stage: &Stage<R>,
        constraint: &Constraint<R>,
        index: usize,
        [qpos, qvel, qacc]: [&[R]; 3],
        partials: &mut Partials<R>,
    ) -> R {
        let (constraints, limit) = (&stage.constraints, &stage.model.limits[index]);
        let Jacobian::Dofs { dofs, first } = &constraint.jacobian else { return R::zero() };
        let (dofs, coefficients) = (&constraints.dofs[dofs.clone()], &constraints.coefficients[*first..]);
        let (softness, force, mut of_force) =
            (&constraints.of_limits[index], constraints.rows[constraint.rows.start].force, R::zero());
        for (dof, coefficient) in dofs.iter().zip(coefficients) {
            of_force = coefficient.mul_add(self.negated[*dof], of_force);
        }
        let (damping, per_depth) = (softness.damping, softness.derivative(constraint.depth));
        let of_residual = -of_force * constraint.cone.efc_d.only(constraint.cone.pushing(1));
        let of_depth = of_force * force * per_depth.efc_d - of_residual * per_depth.spring;
        for (dof, coefficient) in dofs.iter().zip(coefficients) {
            partials.qpos[*dof] -= of_depth * *coefficient;
            partials.qvel[*dof] += of_residual * damping * *coefficient;
        }

        // The Jacobian of a ball's limit depends on its axis of rotation.
        if let LimitKind::Cone(_) = limit.kind {
            let (turn, dofadr) = (Quaternion::read(&qpos[limit.qposadr..]).log(), limit.dofadr);
            let (axis, _, inverse) = turn.normalised(Vec3::zero());
            let rates = Vec3::read(&qacc[dofadr..]).plus(Vec3::read(&qvel[dofadr..]), damping);
            let of_row = (rates * of_residual).plus(Vec3::read(&self.negated[dofadr..]), force);
            pull_back_log(turn, of_row.across(axis) * -inverse).add_to(&mut partials.qpos[dofadr..]);
        }
        of_force * force
    }

    /// Returns the derivatives with respect to the logarithms of the friction and of the inverse weight.
    #[inline(always)]
    fn through_contact(
        &mut self,
        stage: &Stage<R>,
        constraint: &Constraint<R>,
        contact: &Contact<R>,
        weight: R,
    ) -> [R; 2] {
        let Stage { model, kinematics, constraints, .. } = stage;
        let (pair, softness, cone) =
            (&model.pairs[contact.pair], &constraints.of_pairs[contact.pair], &constraint.cone);
        let (rows, axes) = (&constraints.rows[constraint.rows.clone()], &constraints.axes[constraint.rows.clone()]);
        let (damping, shift) = (softness.damping, collision::shift(model, kinematics, pair));

        // Each link's twist under μ, and its acceleration plus damped velocity, which the residuals depend on.
        let [surface, probe] = pair.links;
        let of_link = [
            shifted(&self.weight_twists[surface], shift),
            shifted(&self.accelerations[surface].plus(kinematics.velocities[surface], damping), shift),
            self.weight_twists[probe],
            self.accelerations[probe].plus(kinematics.velocities[probe], damping),
        ];
        let (weights, seen) = (of_link[2] - of_link[0], of_link[3] - of_link[1]);

        // Through the cone, from its forces to its residuals.
        let mut of_forces = [weight; MOST_ROWS];
        for (index, axis) in axes.iter().enumerate() {
            of_forces[index] = if index == 0 { weight } else { R::zero() } - axis.dot(&weights);
        }
        let (mut of_weights, mut of_seen) = (Spatial::zero(), Spatial::zero());
        let [mut of_normal, mut by_friction_rows, mut by_residuals] = [R::zero(); 3];
        cone.stiffen(
            rows,
            #[inline(always)]
            |row| of_forces[row],
            #[inline(always)]
            |row, product: R| {
                (of_weights, of_seen) =
                    (of_weights.plus(axes[row], -rows[row].force), of_seen.plus(axes[row], -product));
                if row == 0 {
                    of_normal = -product;
                } else {
                    by_friction_rows = of_forces[row].mul_add(rows[row].force, by_friction_rows);
                    by_residuals = product.neg_mul_add(rows[row].residual, by_residuals);
                }
            },
        );
        let of_log_weight = of_forces[0].mul_add(rows[0].force, by_friction_rows);
        let of_log_stiffness = of_log_weight.only(R::ALL.without(constraint.capped));
        let per_depth = softness.derivative(constraint.depth);
        let of_distance = of_normal * per_depth.spring - of_log_stiffness * per_depth.efc_d;

        // Through the contact's frame and distance, to the two links' poses.
        let of_frame = -(seen.cross_wrench(&of_seen) + weights.cross_wrench(&of_weights));
        let [of_surface, of_probe] =
            stage.collision.found.pull_back(contact, pair.radius.get(), &of_frame, of_distance);
        let adjoint = &mut self.links[probe];
        (adjoint.weights, adjoint.acceleration) = (adjoint.weights + of_weights, adjoint.acceleration + of_seen);
        adjoint.velocity = adjoint.velocity.plus(of_seen, damping);
        if surface == 0 {
            adjoint.pose += of_probe - of_frame;
        } else {
            let carried = of_link[0].cross_wrench(&of_weights) + of_link[1].cross_wrench(&of_seen);
            adjoint.pose += of_probe - of_frame + carried;
            let (adjoint, of_seen) = (&mut self.links[surface], shifted_back(of_seen, shift));
            (adjoint.weights, adjoint.acceleration) =
                (adjoint.weights - shifted_back(of_weights, shift), adjoint.acceleration - of_seen);
            adjoint.velocity = adjoint.velocity.plus(of_seen, -damping);
            adjoint.pose += shifted_back(of_surface - carried, shift);
        }

        // Friction scales the rows, and sets how soft they are.
        let (one, sliding) = (R::of(1.0), stage.parameters.friction * pair.friction[0].get());
        let through_softness = match cone.elliptic {
            _ if rows.len() == 1 => R::zero(),
            Some(square_mu) => {
                R::select(cone.sliding(), of_log_stiffness * square_mu / (one + square_mu), by_friction_rows)
            }
            None => of_log_stiffness * (R::of(2.0) - one / sliding.mul_add(sliding, one)),
        };
        [through_softness.neg_mul_add(R::of(2.0), by_friction_rows + by_residuals), of_log_weight]
    }
}

/// Shifts a wrench from the origin of the probe's tree to that of the surface's.
#[inline(always)]
fn shifted_back<R: Real>(wrench: Spatial<R>, shift: Option<Vec3<R>>) -> Spatial<R> {
    if let Some(shift) = shift { wrench.wrench_about(-shift) } else { wrench }
}
