//! The equality constraints' part of the adjoint.

use gaitfront_lanes::Real;

use super::buffers::{Adjoint, Partials};
use crate::algebra::{Linear, Spatial, Vec3};
use crate::spatial::constraints::Constraint;
use crate::spatial::equalities::{Anchors, damped_bias, evaluate};
use crate::spatial::model::{Connect, Coupling};
use crate::spatial::stage::Stage;

impl<R: Real> Adjoint<R> {
    /// Returns the derivative with respect to the logarithm of its stiffness.
    #[inline(never)]
    pub(super) fn through_connect(
        &mut self,
        Stage { model, kinematics, constraints, .. }: &Stage<R>,
        constraint: &Constraint<R>,
        index: usize,
        connect: &Connect,
    ) -> R {
        R::compiled(
            #[inline(always)]
            || {
                let (softness, rows) = (&constraints.of_limits[index], &constraints.rows[constraint.rows.clone()]);
                let (Anchors { points, error }, links) = (Anchors::new(model, kinematics, connect), connect.links);
                let weights = [self.weight_twists[links[0]].at(points[0]), self.weight_twists[links[1]].at(points[1])];
                let (force, of_force) =
                    (Vec3::new(rows[0].force, rows[1].force, rows[2].force), weights[1] - weights[0]);
                let (of_residual, of_log_stiffness) = (of_force * -constraint.cone.efc_d, of_force.dot(force));

                // The error stretches the spring, and its norm sets the impedance.
                let (inverse, per_depth) = (R::of(1.0) / constraint.depth, softness.derivative(constraint.depth));
                let (direction, spring) = (error * inverse, softness.response(constraint.depth).spring * inverse);
                let of_depth =
                    of_residual.dot(direction).mul_add(per_depth.spring - spring, of_log_stiffness * per_depth.efc_d);
                let of_error = (of_residual * spring).plus(direction, of_depth);

                for (end, sign) in [R::of(1.0), R::of(-1.0)].into_iter().enumerate() {
                    let (link, point) = (links[end], points[end]);
                    let (of_weight, of_residual) = (force * -sign, of_residual * sign);
                    let (twist, of_link) = (&kinematics.velocities[link], &mut self.links[link]);
                    let of_acceleration = Spatial::pushing(of_residual, point);
                    of_link.weights += Spatial::pushing(of_weight, point);
                    of_link.acceleration += of_acceleration;
                    of_link.bias += of_acceleration;
                    of_link.velocity += Spatial::pushing(of_residual.cross(twist.angular), point)
                        .plus(of_acceleration, softness.damping);
                    of_link.velocity.angular += twist.at(point).cross(of_residual);

                    // Moving the link carries the point along, and turns its velocities and its acceleration.
                    let residual =
                        self.accelerations[link].at(point) + damped_bias(kinematics, link, point, softness.damping);
                    of_link.pose += Spatial::pushing(of_error * sign, point);
                    of_link.pose.angular += weights[end].cross(of_weight).plus_cross(residual, of_residual);
                }
                of_log_stiffness
            },
        )
    }

    /// Returns the derivative with respect to the logarithm of its stiffness.
    #[inline(never)]
    pub(super) fn through_coupling(
        &self,
        Stage { constraints, .. }: &Stage<R>,
        constraint: &Constraint<R>,
        index: usize,
        coupling: &Coupling,
        [qpos, qvel, qacc]: [&[R]; 3],
        partials: &mut Partials<R>,
    ) -> R {
        R::compiled(
            #[inline(always)]
            || {
                let (softness, force) = (&constraints.of_limits[index], constraints.rows[constraint.rows.start].force);
                let ([error, ratio, curvature], dof) = (evaluate(coupling, qpos), coupling.joint1.dofadr);
                let mut of_force = self.negated[dof];
                if let Some(other) = &coupling.joint2 {
                    of_force -= ratio * self.negated[other.dofadr];
                }
                let (of_residual, of_log_stiffness) = (-of_force * constraint.cone.efc_d, of_force * force);
                let per_depth = softness.derivative(constraint.depth);
                let of_error =
                    of_residual * per_depth.spring + of_log_stiffness * per_depth.efc_d * error / constraint.depth;
                partials.qpos[dof] += of_error;
                partials.qvel[dof] += of_residual * softness.damping;
                if let Some(other) = &coupling.joint2 {
                    let dof = other.dofadr;
                    let of_coefficient =
                        self.negated[dof].mul_add(force, of_residual * qvel[dof].mul_add(softness.damping, qacc[dof]));
                    partials.qpos[dof] -= of_error.mul_add(ratio, of_coefficient * curvature);
                    partials.qvel[dof] -= of_residual * softness.damping * ratio;
                }
                of_log_stiffness
            },
        )
    }
}
