//! The reverse pass over inverse dynamics.

use gaitfront_lanes::Real;

use super::buffers::{Adjoint, LinkAdjoint, Partials};
use super::constraints;
use crate::algebra::{Spatial, Vec3};
use crate::spatial::forces::{Immersed, wind};
use crate::spatial::stage::Stage;

impl<R: Real> Adjoint<R> {
    /// Pulls back the cotangent `of_qacc`, and the weights on the normal forces of some geoms, through a linearised stage.
    #[inline(never)]
    pub fn pull_back(
        &mut self,
        stage: &Stage<R>,
        [qpos, qvel, ctrl, qacc]: [&[R]; 4],
        of_qacc: &[R],
        of_forces: (&[usize], &[R]),
        partials: &mut Partials<R>,
    ) {
        let Stage { model, kinematics, .. } = stage;
        R::compiled(
            #[inline(always)]
            || {
                // Solve for μ.
                self.negated.copy_from_slice(of_qacc);
                if !of_forces.1.is_empty() {
                    constraints::add_force_sensitivity(stage, of_forces, &mut self.negated);
                }
                stage.solve(&mut self.negated, &mut self.room);
                for (weight, negated) in self.weights.iter_mut().zip(&self.negated) {
                    *weight = -*negated;
                }
                kinematics.spread(model, &self.weights, &mut self.weight_twists);
                kinematics.spread(model, qacc, &mut self.accelerations);

                // Through the forces at the joints, and then through those on the links.
                let of_strength = &mut partials.parameters.variation.strength;
                let targets = [&mut *partials.qpos, partials.qvel, partials.ctrl, of_strength];
                stage.forces.pull_back(model, &stage.parameters, qpos, &self.negated, targets);
                self.through_inertias(stage);
                self.through_drag(stage);
            },
        );
        self.through_constraints(stage, [qpos, qvel, qacc], of_forces, partials);
        self.through_joints(stage, qvel, partials);
        if partials.wants_parameters {
            self.through_joint_parameters(stage, [qpos, qvel, ctrl, qacc], &mut partials.parameters.variation);
            self.through_masses(stage, true, &mut partials.parameters.variation);
        }
    }

    /// Adds the derivatives of `weights · M × qacc` by the positions and the masses.
    #[inline(never)]
    pub fn pull_back_mass_matrix(&mut self, stage: &Stage<R>, weights: &[R], qacc: &[R], partials: &mut Partials<R>) {
        let Stage { model, kinematics, .. } = stage;
        R::compiled(
            #[inline(always)]
            || {
                kinematics.spread(model, weights, &mut self.weight_twists);
                kinematics.spread(model, qacc, &mut self.accelerations);
                for (index, of_link) in self.links.iter_mut().enumerate() {
                    of_link.weights = kinematics.inertias[index].apply(&self.accelerations[index]);
                    of_link.acceleration = kinematics.inertias[index].apply(&self.weight_twists[index]);
                }
                for (index, link) in model.links.iter().enumerate().rev().filter(|(_, link)| link.parent > 0) {
                    let (weights, acceleration) = (self.links[index].weights, self.links[index].acceleration);
                    let wrench = self.weight_twists[link.parent].cross_wrench(&weights)
                        + self.accelerations[link.parent].cross_wrench(&acceleration);
                    for dof in link.dofs.clone() {
                        partials.qpos[dof] -= kinematics.cdof[dof].dot(&wrench);
                    }
                    self.links[link.parent].weights += weights;
                    self.links[link.parent].acceleration += acceleration;
                }
            },
        );
        if partials.wants_parameters {
            self.through_masses(stage, false, &mut partials.parameters.variation);
        }
    }

    /// Begins each link's adjoint, from L · (I A + V × I V), where L is its twist under μ.
    #[inline(always)]
    fn through_inertias(&mut self, Stage { model, kinematics, .. }: &Stage<R>) {
        for (index, of_link) in self.links.iter_mut().enumerate() {
            let none = Spatial::zero();
            if model.links[index].bodies.is_empty() {
                *of_link = LinkAdjoint { weights: none, velocity: none, acceleration: none, bias: none, pose: none };
                continue;
            }
            let (inertia, velocity, twist) =
                (&kinematics.inertias[index], &kinematics.velocities[index], &self.weight_twists[index]);
            let (momentum, acceleration) =
                (inertia.apply(velocity), self.accelerations[index] + kinematics.bias_accelerations[index]);
            of_link.weights = inertia.apply(&acceleration) + velocity.cross_wrench(&momentum);
            of_link.velocity = inertia.apply(&twist.cross_twist(velocity)) - twist.cross_wrench(&momentum);
            (of_link.bias, of_link.pose) = (inertia.apply(twist), none);
            of_link.acceleration = of_link.bias;
        }
    }

    #[inline(always)]
    fn through_drag(&mut self, Stage { model, kinematics, .. }: &Stage<R>) {
        for drag in &model.drags {
            let (body, of_link) = (Immersed::new(model, drag, kinematics), &mut self.links[drag.link]);
            let of_velocity = body.change(drag, &self.weight_twists[drag.link]);
            of_link.weights += body.resistance(drag);
            of_link.velocity += of_velocity;
            of_link.pose += Spatial::new(Vec3::zero(), wind(model)).cross_wrench(&of_velocity);
        }
    }

    /// From the leaves to the root, gives each joint the derivatives by its position and velocity.
    #[inline(never)]
    fn through_joints(&mut self, Stage { model, kinematics, .. }: &Stage<R>, qvel: &[R], partials: &mut Partials<R>) {
        R::compiled(
            #[inline(always)]
            || {
                for (index, link) in model.links.iter().enumerate().skip(1).rev() {
                    let (of_link, parent) = (self.links[index], link.parent);
                    let relative = kinematics.twist_of(model, index, qvel, Spatial::zero());
                    let (above, of_above) =
                        (&kinematics.velocities[parent], of_link.velocity + relative.cross_wrench(&of_link.bias));
                    let of_relative = of_link.velocity - above.cross_wrench(&of_link.bias);
                    let of_pose = of_link.pose
                        - self.weight_twists[parent].cross_wrench(&of_link.weights)
                        - self.accelerations[parent].cross_wrench(&of_link.acceleration)
                        - kinematics.bias_accelerations[parent].cross_wrench(&of_link.bias)
                        - above.cross_wrench(&of_above);
                    for dof in link.dofs.clone() {
                        partials.qpos[dof] += kinematics.cdof[dof].dot(&of_pose);
                        partials.qvel[dof] += kinematics.cdof[dof].dot(&of_relative);
                    }
                    let sum = &mut self.links[parent];
                    (sum.weights, sum.velocity) = (sum.weights + of_link.weights, sum.velocity + of_above);
                    (sum.acceleration, sum.bias) = (sum.acceleration + of_link.acceleration, sum.bias + of_link.bias);
                    sum.pose += of_link.pose;
                }
            },
        );
    }
}
