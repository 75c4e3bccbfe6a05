//! The derivatives by the robot's own parameters, once the adjoint has μ.

use gaitfront_lanes::Real;

use super::buffers::Adjoint;
use crate::algebra::{Mat3, Vec3, sign};
use crate::spatial::model::{LimitKind, Model};
use crate::spatial::stage::Stage;
use crate::state::VariationCotangent;

fn joint_of(model: &Model, dof: usize) -> usize {
    model.description.joints.partition_point(|joint| joint.dofadr <= dof) - 1
}

impl<R: Real> Adjoint<R> {
    /// By each joint's armature, damping and dry friction, and each servo's gains.
    #[inline(never)]
    pub(super) fn through_joint_parameters(
        &self,
        Stage { model, parameters, forces, constraints, .. }: &Stage<R>,
        [qpos, qvel, ctrl, qacc]: [&[R]; 4],
        of: &mut VariationCotangent<R>,
    ) {
        R::compiled(
            #[inline(always)]
            || {
                for (index, joint) in model.description.joints.iter().enumerate() {
                    for dof in joint.dofadr..joint.dofadr + joint.kind.nv() {
                        of.armature[index] += self.weights[dof] * qacc[dof];
                        of.damping[index] += self.weights[dof] * qvel[dof];
                    }
                }
                for row in &constraints.joint_rows {
                    if let LimitKind::Friction(_) = model.limits[row.limit].kind {
                        let (weight, [below, above]) = (self.weights[row.dof], row.zones);
                        of.frictionloss[joint_of(model, row.dof)] += weight.only(below) - weight.only(above);
                    }
                }
                for (dof, _) in &parameters.smooth_friction {
                    let weight = self.weights[*dof].only(forces.sliding[*dof]);
                    of.frictionloss[joint_of(model, *dof)] += weight * sign(qvel[*dof]);
                }
                for (index, (actuation, actuator)) in
                    forces.actuations.iter().zip(&model.description.actuators).enumerate()
                {
                    let [per_kp, per_kv, _] = parameters.actuators.per_gain(index, actuation, [qpos, qvel, ctrl]);
                    let of_force = self.negated[model.description.joints[actuator.joint].dofadr];
                    of.gains[2 * index] += of_force * per_kp;
                    of.gains[2 * index + 1] += of_force * per_kv;
                }
            },
        );
    }

    /// By each body's mass, centre and inertia, from its share of μ · F. Without `bias` that is only the mass matrix's part.
    #[inline(never)]
    pub(super) fn through_masses(&self, stage: &Stage<R>, bias: bool, of: &mut VariationCotangent<R>) {
        let Stage { model, kinematics, parameters, .. } = stage;
        R::compiled(
            #[inline(always)]
            || {
                for (index, link) in model.links.iter().enumerate() {
                    let (frame, velocity, twist) =
                        (&kinematics.frames[index], &kinematics.velocities[index], &self.weight_twists[index]);
                    let (acceleration, spin) = match bias {
                        true => (self.accelerations[index] + kinematics.bias_accelerations[index], velocity.angular),
                        false => (self.accelerations[index], Vec3::zero()),
                    };
                    for (place, body, local) in &link.bodies {
                        let (body, (mass, centre)) = (&model.description.bodies[*body], parameters.bodies[*place]);
                        let (centre, axes) =
                            (frame.point(centre), frame.rotation.then(&Mat3::from(local.rotation).get()));

                        // As a point.
                        let moving = twist.at(centre);
                        let linear = acceleration.at(centre).plus_cross(spin, velocity.at(centre));
                        let of_point = moving.dot(linear);
                        let of_centre = linear.cross(twist.angular).plus_cross(moving, acceleration.angular);
                        let of_centre = axes.undo(of_centre.plus_cross(spin, spin.cross(moving))) * mass;
                        Mat3::from(body.iquat).get().apply(of_centre).add_to(&mut of.centre_of_mass[3 * place..]);

                        // Turning about that, in its principal axes.
                        let (turning, spin) = (axes.undo(twist.angular), axes.undo(spin));
                        let of_moments =
                            turning.times(axes.undo(acceleration.angular)) + spin.times(turning.cross(spin));
                        of_moments.add_to(&mut of.inertia[3 * place..]);
                        of.mass[*place] +=
                            of_point.mul_add(R::of(body.mass), of_moments.dot(Vec3::from(body.inertia).get()));
                        of.added_mass[*place] += of_point;
                    }
                }
            },
        );
    }
}

impl<R: Real> Stage<R> {
    /// Adds the derivatives of `weights · (armature × lost − h × damping × qacc)`, by which implicit damping changes a step.
    #[inline(never)]
    pub fn pull_back_implicit_damping(
        &self,
        inputs: [&[R]; 3],
        [weights, lost, qacc]: [&[R]; 3],
        of: &mut VariationCotangent<R>,
    ) {
        let Self { model, parameters, forces, .. } = self;
        R::compiled(
            #[inline(always)]
            || {
                let timestep = R::of(model.timestep);
                for (index, joint) in model.description.joints.iter().enumerate() {
                    for dof in joint.dofadr..joint.dofadr + joint.kind.nv() {
                        of.armature[index] += weights[dof] * lost[dof];
                        of.damping[index] -= weights[dof] * qacc[dof] * timestep;
                    }
                }
                for (index, actuation) in forces.actuations.iter().enumerate().filter(|_| model.implicit_damping()[1]) {
                    let (dof, _, per_strength) = parameters.actuators.damping(index, actuation);
                    let of_damping = -weights[dof] * qacc[dof] * timestep;
                    of.strength[index] += of_damping * per_strength;
                    of.gains[2 * index + 1] += of_damping * parameters.actuators.per_gain(index, actuation, inputs)[2];
                }
            },
        );
    }
}
