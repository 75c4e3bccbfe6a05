//! The exact gradient of an acceleration, in reverse mode, by implicit differentiation.
//!
//! The acceleration a and the damping correction c satisfy two equations, which the step solved:
//!
//! ```text
//! G₁ = M a + bias − joint forces − constraint forces = 0        G₂ = M c + hB (a + c) = 0
//! ```
//!
//! One more solve with each factorised matrix gives their multipliers λ and μ. The gradient is then that of the
//! scalar λ·G₁ + μ·G₂ with a, c, λ and μ held fixed. Read λ and μ as joint rates, and the scalar is the power of
//! the forces on each link, so one sweep from the leaves differentiates it. The solver's iterations play no part.
//! RK4 has no correction, so there c and μ are zero.
//!
//! The steps, in order:
//!
//! 1. `linearise`: repeat the forward step, and differentiate each constraint's force. All cotangents share this.
//! 2. `solve_multipliers`: μ, and then λ.
//! 3. `add_gradient`: the backward sweep over the links, and then the actuators.

use gaitfront_lanes::{Mask, Real};

use super::algebra::{Vec2, Wrench};
use super::cotangents::Subtree;
use super::drag;
use super::robot::Robot;
use super::stage::{Adjoint, LinearContact, LinearLimit, Stage};
use crate::state::State;

impl<R: Real> Stage<R> {
    /// Finds the acceleration again, given the rows that push, and prepares its gradient.
    #[inline(always)]
    pub fn linearise(&mut self, robot: &Robot<R>, state: &State<R>, ctrl: &[R], active: &[Mask]) {
        self.find_forces(robot, state, ctrl);
        self.solve_active(robot, active);
        self.linearise_constraints(robot, active);
    }

    /// Adds the gradient for the multipliers that were last solved for. `DAMPED` says whether c and μ take part.
    #[inline(always)]
    pub fn add_gradient<const DAMPED: bool>(
        &mut self,
        robot: &Robot<R>,
        qpos: &mut [R],
        qvel: &mut [R],
        ctrl: &mut [R],
    ) {
        // Forces that act on any link: contacts between pairs, and drag.
        let has_extras = self.pairs.any_touch() || !robot.drags.is_empty();
        if has_extras {
            self.find_extras(robot);
        }

        // Backward sweep, from the leaves to the root.
        for index in (1..robot.links.len()).rev() {
            self.pull_back_link::<DAMPED>(robot, index, has_extras, qpos, qvel);
        }

        // Actuator forces.
        robot.motors.pull_back(&self.actuations, &self.adjoint.lambda, [qpos, qvel, ctrl]);
    }

    /// Starts each link's sum with the terms of pairs and of drag.
    #[inline(never)]
    fn find_extras(&mut self, robot: &Robot<R>) {
        R::compiled(
            #[inline(always)]
            || {
                let Adjoint { lambda, subtrees, force_weights, .. } = &mut self.adjoint;
                subtrees.fill(Subtree::zero());
                let force_weights = force_weights.get(self.constraints.contacts.len()..).unwrap_or_default();
                self.pairs.pull_back(robot, lambda, force_weights, subtrees);
                drag::pull_back(&robot.drags, &self.frames, lambda, subtrees);
            },
        );
    }

    /// Differentiates each active constraint's force.
    #[inline(always)]
    fn linearise_constraints(&mut self, robot: &Robot<R>, active: &[Mask]) {
        // Floor contacts: the force, and its derivatives by depth and by the contact point.
        self.adjoint.contacts.clear();
        for contact in &self.constraints.contacts {
            let softness = &robot.spheres[contact.sphere].softness;
            let (acceleration, per_depth) =
                (self.acceleration[contact.link].motion, softness.derivative(contact.depth));
            let stiffness = contact.stiffness(active);
            let force = stiffness.times(contact.efc_aref - acceleration.at(contact.arm));
            let force_per_depth =
                force.mul_add(per_depth.efc_d, Vec2 { x: stiffness.xy, y: stiffness.yy } * per_depth.spring);
            let omega = self.frames[contact.link].velocity.angular;
            let turning = omega.neg_mul_add(softness.damping, -acceleration.angular);
            self.adjoint.contacts.push(LinearContact { stiffness, force, force_per_depth, turning });
        }

        // Joint limits: the derivatives of the force by position and by velocity.
        self.adjoint.limits.clear();
        for limit in &self.constraints.limits {
            let softness = &robot.limits[limit.index].softness;
            let (efc_d, per_depth) = (limit.efc_d.only(active[limit.row]), softness.derivative(limit.depth));
            let residual = limit.residual(self.acceleration[limit.link].joint);
            self.adjoint.limits.push(LinearLimit {
                per_position: -efc_d * residual.mul_add(per_depth.efc_d, per_depth.spring),
                per_rate: -efc_d * softness.damping,
            });
        }

        // Contacts between pairs, by dual numbers.
        if self.pairs.any_touch() {
            self.pairs.linearise(robot, &self.frames, &self.acceleration, active);
        }
    }

    /// `qacc_cotangent` is the derivative with respect to each joint's acceleration, over the timestep.
    #[inline(always)]
    pub fn solve_multipliers<const DAMPED: bool>(&mut self, robot: &Robot<R>, qacc_cotangent: &[R]) {
        let (links, Adjoint { lambda, mu, force_sources, .. }) = (&robot.links, &mut self.adjoint);

        // Multiplier of the damping equation: (M + hB) μ = −h · cotangent.
        if DAMPED {
            self.damped.solve(
                links,
                &self.frames,
                mu,
                #[inline(always)]
                |index| right_hand_side(robot, qacc_cotangent, index),
            );
        }

        // Multiplier of the equation of motion: (M + JᵀDJ) λ = −h · cotangent − hB μ, and what the contact forces add.
        if self.pairs.any_touch() {
            self.pairs.solve(
                robot,
                &self.frames,
                lambda,
                #[inline(always)]
                |index| {
                    let step_damping = links[index].step_damping + self.servo_damping[index];
                    mu[index].joint.neg_mul_add(step_damping, right_hand_side(robot, qacc_cotangent, index))
                        + force_sources[index]
                },
            );
        } else {
            self.constrained.solve(
                links,
                &self.frames,
                lambda,
                #[inline(always)]
                |index| {
                    let step_damping = links[index].step_damping + self.servo_damping[index];
                    mu[index].joint.neg_mul_add(step_damping, right_hand_side(robot, qacc_cotangent, index))
                        + force_sources[index]
                },
            );
        }
    }

    /// One link's step of the backward sweep.
    #[inline(always)]
    fn pull_back_link<const DAMPED: bool>(
        &mut self,
        robot: &Robot<R>,
        index: usize,
        has_extras: bool,
        qpos: &mut [R],
        qvel: &mut [R],
    ) {
        let (link, frame) = (&robot.links[index], &self.frames[index]);

        // Sum over the subtree: inertial forces, pairs and drag, floor contacts, and the children.
        let mut sum = self.inertial_terms::<DAMPED>(robot, index);
        if has_extras {
            sum.add(&self.adjoint.subtrees[index]);
        }
        for contact in self.constraints.of_link[index].contacts.clone() {
            self.add_contact_terms(robot, contact, &mut sum);
        }
        for child in &self.adjoint.subtrees[link.children.clone()] {
            sum.add(child);
        }

        // Derivative by the arm from the parent, which the parent's rotation sweeps round.
        let Self { acceleration, correction, adjoint: Adjoint { lambda, mu, .. }, .. } = &*self;
        let (parent, omega) = (link.parent, self.frames[link.parent].velocity.angular);
        let turned = sum.weigh::<DAMPED>([
            lambda[parent].motion.angular,
            acceleration[parent].motion.angular,
            mu[parent].motion.angular,
            correction[parent].motion.angular,
            omega,
        ]);
        let by_arm = sum.bias.mul_add(-omega * omega, Vec2 { x: turned.y, y: -turned.x }) + sum.place;

        // Derivatives by the joint's own position and velocity. A slide adds its axis and the Coriolis term.
        let (mut by_position, mut by_rate) = (sum.angle, sum.velocity.torque);
        if link.slide.is_some() {
            let joints =
                [lambda[index].joint, acceleration[index].joint, mu[index].joint, correction[index].joint, frame.rate];
            let by_axis = sum.bias.perp().mul_add(-(omega + omega) * frame.rate, sum.weigh::<DAMPED>(joints));
            let coriolis = frame.axis.perp().dot(sum.bias + sum.bias);
            by_position = by_arm.dot(frame.axis);
            by_rate = sum.velocity.force.dot_add(frame.axis, coriolis * omega);
            sum.angle = frame.axis.cross_add(by_axis, sum.angle);
            sum.velocity.torque = coriolis.mul_add(frame.rate, sum.velocity.torque);
        }

        // Shift the angular derivatives to the parent's origin.
        sum.angle = frame.arm.cross_add(by_arm, sum.angle);
        sum.velocity.torque = frame.arm.cross_add(sum.velocity.force, sum.velocity.torque);
        sum.velocity.torque = sum.bias.dot(frame.arm).neg_mul_add(omega + omega, sum.velocity.torque);

        // Forces on the joint itself: its spring, its damper and its limit.
        let (mut stiffness, mut damping) = (R::splat(link.stiffness), link.damping);
        if let Some(limit) = self.constraints.of_link[index].limit {
            stiffness -= self.adjoint.limits[limit].per_position;
            damping -= self.adjoint.limits[limit].per_rate;
        }
        by_position = lambda[index].joint.mul_add(stiffness, by_position);
        by_rate = lambda[index].joint.mul_add(damping, by_rate);

        // Accumulate in MuJoCo's coordinates, and leave the subtree's sum for the parent.
        qpos[link.joint] = by_position.mul_add(R::splat(link.sign), qpos[link.joint]);
        qvel[link.joint] = by_rate.mul_add(R::splat(link.sign), qvel[link.joint]);
        self.adjoint.subtrees[index] = sum;
    }

    /// Differentiates the power of the link's inertial forces: those of a and the bias under λ, those of c under μ.
    #[inline(always)]
    fn inertial_terms<const DAMPED: bool>(&self, robot: &Robot<R>, index: usize) -> Subtree<R> {
        let (link, frame) = (&robot.links[index], &self.frames[index]);
        let (lambda, mu) = (self.adjoint.lambda[index].motion, self.adjoint.mu[index].motion);
        let (acceleration, correction) = (self.acceleration[index].motion, self.correction[index].motion);
        let (moment, omega) = (frame.moment, frame.velocity.angular);

        // Derivative by the angle. Only the moment turns with the link, so only terms that pair an angular
        // with a linear motion take part.
        let paired = (acceleration.linear + frame.bias).mul_add(lambda.angular, lambda.linear * acceleration.angular);
        let paired = if DAMPED {
            correction.linear.mul_add(mu.angular, mu.linear.mul_add(correction.angular, paired))
        } else {
            paired
        };

        // Derivatives by each linear motion, and by the angular velocity.
        let lambda_force = frame.force_for(link, lambda);
        Subtree {
            lambda: frame.force_for(link, acceleration) - frame.wrench.force,
            acceleration: lambda_force,
            mu: if DAMPED { frame.force_for(link, correction) } else { Vec2::zero() },
            correction: if DAMPED { frame.force_for(link, mu) } else { Vec2::zero() },
            bias: lambda_force,
            velocity: Wrench { torque: -(omega + omega) * moment.dot(lambda.linear), force: Vec2::zero() },
            angle: lambda.linear.perp().dot(moment).mul_add(omega * omega, -moment.dot(paired)),
            place: Vec2::zero(),
        }
    }

    /// Differentiates the negated power of one contact's force under λ.
    #[inline(always)]
    fn add_contact_terms(&self, robot: &Robot<R>, index: usize, sum: &mut Subtree<R>) {
        let (contact, linear) = (&self.constraints.contacts[index], &self.adjoint.contacts[index]);
        let lambda = self.adjoint.lambda[contact.link].motion;

        // Derivatives by the motion of the contact point.
        let mut point_motion = lambda.at(contact.arm);
        if let Some(weight) = self.adjoint.force_weights.get(index) {
            point_motion.y -= *weight;
        }
        let force_change = linear.stiffness.times(point_motion);
        sum.lambda = sum.lambda - linear.force;
        sum.acceleration += force_change;
        sum.velocity.add_force(contact.arm, force_change * robot.spheres[contact.sphere].softness.damping);

        // Derivatives by the contact's geometry: its depth, and the arm to its point.
        let by_arm = linear.force.mul_add(lambda.angular, force_change * linear.turning).perp();
        let by_height = by_arm.y.neg_mul_add(R::of(0.5), point_motion.dot(linear.force_per_depth));
        sum.place.y += by_height;
        sum.angle = contact.centre.cross_add(Vec2 { x: by_arm.x, y: by_arm.y + by_height }, sum.angle);
    }
}

/// One joint's right-hand side. It is negated, so that the scalar's gradient is added rather than subtracted.
#[inline(always)]
fn right_hand_side<R: Real>(robot: &Robot<R>, qacc_cotangent: &[R], link: usize) -> R {
    qacc_cotangent[robot.links[link].joint] * (-R::splat(robot.timestep) * R::splat(robot.links[link].sign))
}
