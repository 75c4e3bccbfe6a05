//! The rows of equality constraints, which pull as well as push.

use gaitfront_lanes::{Mask, Real, Scalar};

use super::cones::{Cone, Row, Zones};
use super::constraints::{Constraint, Constraints, Jacobian, STIFF, Source};
use super::kinematics::Kinematics;
use super::model::{Connect, Coupling, Model};
use super::pattern::members;
use crate::algebra::{Spatial, Vec3};

/// A violation counts as at least this, so that it can be divided by.
const LEAST_VIOLATION: f64 = 1e-15;

/// A connect's two points at one state.
pub(super) struct Anchors<R> {
    /// Each from its own tree's origin.
    pub points: [Vec3<R>; 2],
    /// The first less the second.
    pub error: Vec3<R>,
}

impl<R: Real> Anchors<R> {
    #[inline(always)]
    pub fn new(model: &Model, kinematics: &Kinematics<R>, connect: &Connect) -> Self {
        let ([first, second], [on_first, on_second]) = (connect.links, &connect.anchors);
        let points = [kinematics.frames[first].point(on_first.get()), kinematics.frames[second].point(on_second.get())];
        let shift = kinematics.origins[model.links[first].tree] - kinematics.origins[model.links[second].tree];
        Self { points, error: points[0] - points[1] + shift }
    }
}

/// The acceleration of a link's `point` when the joints have none, less gravity, plus `damping` times its velocity.
#[inline(always)]
pub(super) fn damped_bias<R: Real>(kinematics: &Kinematics<R>, link: usize, point: Vec3<R>, damping: R) -> Vec3<R> {
    let (twist, bias) = (&kinematics.velocities[link], kinematics.bias_accelerations[link].at(point));
    let velocity = twist.at(point);
    bias.plus_cross(twist.angular, velocity).plus(velocity, damping)
}

/// A coupling's error, and the first and second derivatives of its polynomial.
#[inline(always)]
pub(super) fn evaluate<R: Real>(Coupling { joint1, joint2, polycoef }: &Coupling, qpos: &[R]) -> [R; 3] {
    let input = if let Some(joint) = joint2 { qpos[joint.qposadr] - joint.qpos0.get() } else { R::zero() };
    let [mut value, mut ratio, mut half_curvature] = [R::zero(); 3];
    for coefficient in polycoef.iter().rev() {
        half_curvature = half_curvature.mul_add(input, ratio);
        ratio = ratio.mul_add(input, value);
        value = value.mul_add(input, coefficient.get());
    }
    [qpos[joint1.qposadr] - joint1.qpos0.get() - value, ratio, half_curvature + half_curvature]
}

impl<R: Real> Constraints<R> {
    #[inline(never)]
    pub(super) fn add_connect(&mut self, model: &Model, kinematics: &Kinematics<R>, index: usize, connect: &Connect) {
        R::compiled(
            #[inline(always)]
            || {
                let Anchors { points, error } = Anchors::new(model, kinematics, connect);
                let (start, [first, second]) = (self.dofs.len(), connect.dofs);
                for dof in members(first | second) {
                    let twist = &kinematics.cdof[dof];
                    let column = match [first >> dof & 1, second >> dof & 1] {
                        [1, 0] => twist.at(points[0]),
                        [0, 1] => -twist.at(points[1]),
                        _ => twist.angular.cross(error),
                    };
                    self.dofs.push(dof);
                    self.coefficients.extend([column.x, column.y, column.z]);
                }
                // MuJoCo's reference acceleration includes J̇ v for a connect, but not for a joint.
                let damping = self.of_limits[index].damping;
                let bias = damped_bias(kinematics, connect.links[0], points[0], damping)
                    - damped_bias(kinematics, connect.links[1], points[1], damping);
                let rows = [[error.x, bias.x], [error.y, bias.y], [error.z, bias.z]];
                self.add_equality(index, start, &rows, error.dot(error).sqrt(), R::of(1.0));
            },
        );
    }

    #[inline(never)]
    pub(super) fn add_coupling(&mut self, index: usize, coupling: &Coupling, [qpos, qvel]: [&[R]; 2]) {
        R::compiled(
            #[inline(always)]
            || {
                let ([error, ratio, _], start) = (evaluate(coupling, qpos), self.dofs.len());
                let (dof, one) = (coupling.joint1.dofadr, R::of(1.0));
                let terms: &[(usize, R)] = match &coupling.joint2 {
                    Some(other) if other.dofadr < dof => &[(other.dofadr, -ratio), (dof, one)],
                    Some(other) => &[(dof, one), (other.dofadr, -ratio)],
                    None => &[(dof, one)],
                };
                let (mut velocity, mut gain) = (R::zero(), R::zero());
                for &(dof, coefficient) in terms {
                    (velocity, gain) = (coefficient.mul_add(qvel[dof], velocity), gain.max(coefficient * coefficient));
                    self.dofs.push(dof);
                    self.coefficients.push(coefficient);
                }
                self.add_equality(
                    index,
                    start,
                    &[[error, velocity * self.of_limits[index].damping]],
                    error.abs(),
                    gain,
                );
            },
        );
    }

    /// Adds the constraint whose Jacobian was pushed from `start` of `dofs` on. Each row comes as its error and the
    /// rest of its residual. All have the impedance at `violation`, the errors' norm. `gain` is a gear's factor on the
    /// stiffness.
    #[inline(always)]
    fn add_equality(&mut self, index: usize, start: usize, rows: &[[R; 2]], violation: R, gain: R) {
        let (softness, depth) = (&self.of_limits[index], violation.max(R::of(LEAST_VIOLATION)));
        let (response, dofs) = (softness.response(depth), start..self.dofs.len());
        let spring = response.spring / depth;
        for [error, bias] in rows {
            self.rows.push(Row::new(error.mul_add(spring, *bias)));
            self.axes.push(Spatial::zero());
        }
        self.stiff |= (softness.weight * R::of(STIFF / R::Scalar::EPSILON)).lt(response.efc_d * gain);
        self.cliques.push(self.dofs[start..].iter().map(|dof| 1 << dof).sum());
        let (efc_d, zones) = (response.efc_d, Zones::default());
        self.list.push(Constraint {
            cone: Cone { efc_d, touching: R::ALL, elliptic: None, is_equality: true, zones },
            rows: self.rows.len() - rows.len()..self.rows.len(),
            jacobian: Jacobian::Dofs { first: self.coefficients.len() - dofs.len() * rows.len(), dofs },
            source: Source::Limit(index),
            depth,
            capped: Mask::NONE,
            slots: 0..0,
        });
    }
}
