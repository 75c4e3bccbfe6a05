//! The exact gradient of a step, in reverse mode, by implicit differentiation.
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

use gaitfront_lanes::{Mask, Real};

use super::algebra::{Sym2, Vec2, Wrench};
use super::articulated::Field;
use super::robot::Robot;
use super::{Cotangent, Engine};

pub(super) struct Adjoint<R> {
    lambda: Field<R>,
    mu: Field<R>,
    subtrees: Vec<Subtree<R>>,
    contacts: Vec<LinearContact<R>>,
    stops: Vec<LinearStop<R>>,
    /// Each motor's force per unit of control: zero where the control is clamped.
    gears: Vec<R>,
}

#[derive(Clone, Copy)]
struct LinearContact<R> {
    stiffness: Sym2<R>,
    force: Vec2<R>,
    /// The derivative of the force with respect to depth, with the contact point held.
    force_per_depth: Vec2<R>,
    /// The force changes by `stiffness` times this, times the perpendicular of a change in the arm.
    turning: R,
}

/// The derivatives of a limit's force.
#[derive(Clone, Copy)]
struct LinearStop<R> {
    per_position: R,
    per_rate: R,
}

/// Derivatives of the scalar with respect to one link's quantities, its descendants' dependence on them included.
#[derive(Clone, Copy)]
struct Subtree<R> {
    /// With respect to the linear motion that each of λ, a, μ and c gives the link's origin.
    lambda: Vec2<R>,
    acceleration: Vec2<R>,
    mu: Vec2<R>,
    correction: Vec2<R>,
    bias: Vec2<R>,
    velocity: Wrench<R>,
    angle: R,
    height: R,
}

impl<R: Real> Adjoint<R> {
    pub fn new(robot: &Robot<R>) -> Self {
        let (links, zero) = (robot.links.len(), Vec2::zero());
        let subtree = Subtree {
            lambda: zero,
            acceleration: zero,
            mu: zero,
            correction: zero,
            bias: zero,
            velocity: Wrench::zero(),
            angle: R::zero(),
            height: R::zero(),
        };
        Self {
            lambda: Field::new(links),
            mu: Field::new(links),
            subtrees: vec![subtree; links],
            contacts: Vec::with_capacity(robot.spheres.len()),
            stops: Vec::with_capacity(robot.limits.len()),
            gears: vec![R::zero(); robot.motors.len()],
        }
    }
}

impl<R: Real> Engine<R> {
    /// Pulls `cotangent` back through the step last given to [`Self::linearise`].
    ///
    /// Its `qpos` and `qvel` go from derivatives with respect to the state after the step to those with respect to
    /// the state before. Derivatives with respect to the controls are added to its `ctrl`.
    pub fn pull_back(&mut self, cotangent: &mut Cotangent<R>) {
        R::compiled(
            #[inline(always)]
            || {
                self.solve_multipliers(cotangent);
                for index in (1..self.robot.links.len()).rev() {
                    self.pull_back_link(index, cotangent);
                }
                let Adjoint { lambda, gears, .. } = &self.adjoint;
                for ((motor, gear), ctrl) in self.robot.motors.iter().zip(gears).zip(&mut cotangent.ctrl) {
                    *ctrl = lambda[motor.link].joint.neg_mul_add(*gear, *ctrl);
                }
            },
        );
    }

    /// The part of the gradient's work that every cotangent shares.
    #[inline(always)]
    pub(super) fn linearise_constraints(&mut self, active: &[Mask], ctrl: &[R]) {
        self.adjoint.contacts.clear();
        for contact in &self.constraints.contacts {
            let softness = &self.robot.spheres[contact.sphere].softness;
            let (acceleration, slope) = (self.acceleration[contact.link].motion, softness.slope(contact.depth));
            let stiffness = contact.stiffness(active);
            let force = stiffness.times(contact.wanted - acceleration.at(contact.arm));
            let force_per_depth = force.mul_add(slope.gain, Vec2 { x: stiffness.xy, y: stiffness.yy } * slope.push);
            let spin = self.frames[contact.link].velocity.angular;
            let turning = spin.neg_mul_add(R::splat(softness.damping), -acceleration.angular);
            self.adjoint.contacts.push(LinearContact { stiffness, force, force_per_depth, turning });
        }
        self.adjoint.stops.clear();
        for stop in &self.constraints.stops {
            let softness = &self.robot.limits[stop.limit].softness;
            let (gain, slope) = (stop.gain.only(active[stop.row]), softness.slope(stop.depth));
            let shortfall = stop.shortfall(self.acceleration[stop.link].joint);
            self.adjoint.stops.push(LinearStop {
                per_position: -gain * shortfall.mul_add(slope.gain, slope.push),
                per_rate: -gain * R::splat(softness.damping),
            });
        }
        for ((motor, &control), gear) in self.robot.motors.iter().zip(ctrl).zip(&mut self.adjoint.gears) {
            let clamped = control.lt(R::splat(motor.range[0])) | R::splat(motor.range[1]).lt(control);
            *gear = motor.gear.only(R::ALL.without(clamped));
        }
    }

    #[inline(always)]
    fn solve_multipliers(&mut self, cotangent: &mut Cotangent<R>) {
        let (links, timestep) = (&self.robot.links, R::splat(self.robot.timestep));
        for (velocity, position) in cotangent.qvel.iter_mut().zip(&cotangent.qpos) {
            *velocity = position.mul_add(timestep, *velocity);
        }
        let Adjoint { lambda, mu, .. } = &mut self.adjoint;
        // Negated, so that the scalar's gradient is added rather than subtracted.
        self.damped.solve(
            links,
            &self.frames,
            mu,
            #[inline(always)]
            |index| cotangent.qvel[links[index].joint] * (-timestep * R::splat(links[index].sign)),
        );
        self.constrained.solve(
            links,
            &self.frames,
            lambda,
            #[inline(always)]
            |index| {
                let link = &links[index];
                let force = cotangent.qvel[link.joint] * (-timestep * R::splat(link.sign));
                mu[index].joint.neg_mul_add(R::splat(link.step_damping), force)
            },
        );
    }

    /// Gathers the link's own terms and its children's, takes out its joint's share, and leaves the rest for the parent.
    #[inline(always)]
    fn pull_back_link(&mut self, index: usize, cotangent: &mut Cotangent<R>) {
        let (link, frame) = (&self.robot.links[index], &self.frames[index]);
        let mut sum = self.inertial_terms(index);
        for contact in self.constraints.of_link[index].contacts.clone() {
            self.add_contact_terms(contact, &mut sum);
        }
        for child in &self.adjoint.subtrees[link.children.clone()] {
            sum.add(child);
        }

        let Self { acceleration, correction, adjoint: Adjoint { lambda, mu, .. }, .. } = &*self;
        let (parent, spin) = (link.parent, self.frames[link.parent].velocity.angular);
        let turned = sum.weigh([
            lambda[parent].motion.angular,
            acceleration[parent].motion.angular,
            mu[parent].motion.angular,
            correction[parent].motion.angular,
            spin,
        ]);
        let mut by_arm = sum.bias.mul_add(-spin * spin, Vec2 { x: turned.y, y: -turned.x });
        by_arm.y += sum.height;

        let (mut by_position, mut by_rate) = (sum.angle, sum.velocity.torque);
        if link.slide.is_some() {
            let joints =
                [lambda[index].joint, acceleration[index].joint, mu[index].joint, correction[index].joint, frame.rate];
            let by_axis = sum.bias.perp().mul_add(-(spin + spin) * frame.rate, sum.weigh(joints));
            let coriolis = frame.axis.perp().dot(sum.bias + sum.bias);
            by_position = by_arm.dot(frame.axis);
            by_rate = sum.velocity.force.dot_add(frame.axis, coriolis * spin);
            sum.angle = frame.axis.cross_add(by_axis, sum.angle);
            sum.velocity.torque = coriolis.mul_add(frame.rate, sum.velocity.torque);
        }
        sum.angle = frame.arm.cross_add(by_arm, sum.angle);
        sum.velocity.torque = frame.arm.cross_add(sum.velocity.force, sum.velocity.torque);
        sum.velocity.torque = sum.bias.dot(frame.arm).neg_mul_add(spin + spin, sum.velocity.torque);

        let (mut stiffness, mut damping) = (R::splat(link.stiffness), R::splat(link.damping));
        if let Some(stop) = self.constraints.of_link[index].stop {
            stiffness -= self.adjoint.stops[stop].per_position;
            damping -= self.adjoint.stops[stop].per_rate;
        }
        by_position = lambda[index].joint.mul_add(stiffness, by_position);
        by_rate = lambda[index].joint.mul_add(damping, by_rate);
        cotangent.qpos[link.joint] = by_position.mul_add(R::splat(link.sign), cotangent.qpos[link.joint]);
        cotangent.qvel[link.joint] = by_rate.mul_add(R::splat(link.sign), cotangent.qvel[link.joint]);
        self.adjoint.subtrees[index] = sum;
    }

    /// Differentiates the power of the link's inertial forces: those of a and the bias under λ, those of c under μ.
    #[inline(always)]
    fn inertial_terms(&self, index: usize) -> Subtree<R> {
        let (link, frame) = (&self.robot.links[index], &self.frames[index]);
        let (lambda, mu) = (self.adjoint.lambda[index].motion, self.adjoint.mu[index].motion);
        let (acceleration, correction) = (self.acceleration[index].motion, self.correction[index].motion);
        let (moment, spin) = (frame.moment, frame.velocity.angular);
        // Only the moment turns with the link, so only the terms that pair an angular with a linear motion do.
        let paired = (acceleration.linear + frame.bias).mul_add(lambda.angular, lambda.linear * acceleration.angular);
        let paired = correction.linear.mul_add(mu.angular, mu.linear.mul_add(correction.angular, paired));
        let lambda_force = frame.force_for(link, lambda);
        Subtree {
            lambda: frame.force_for(link, acceleration) - frame.wrench.force,
            acceleration: lambda_force,
            mu: frame.force_for(link, correction),
            correction: frame.force_for(link, mu),
            bias: lambda_force,
            velocity: Wrench { torque: -(spin + spin) * moment.dot(lambda.linear), force: Vec2::zero() },
            angle: lambda.linear.perp().dot(moment).mul_add(spin * spin, -moment.dot(paired)),
            height: R::zero(),
        }
    }

    /// Differentiates the negated power of one contact's force under λ.
    #[inline(always)]
    fn add_contact_terms(&self, index: usize, sum: &mut Subtree<R>) {
        let (contact, linear) = (&self.constraints.contacts[index], &self.adjoint.contacts[index]);
        let lambda = self.adjoint.lambda[contact.link].motion;
        let point_motion = lambda.at(contact.arm);
        let yielding = linear.stiffness.times(point_motion);
        sum.lambda = sum.lambda - linear.force;
        sum.acceleration += yielding;
        sum.velocity.add_force(contact.arm, yielding * R::splat(self.robot.spheres[contact.sphere].softness.damping));

        let by_arm = linear.force.mul_add(lambda.angular, yielding * linear.turning).perp();
        let by_height = by_arm.y.neg_mul_add(R::of(0.5), point_motion.dot(linear.force_per_depth));
        sum.height += by_height;
        sum.angle = contact.centre.cross_add(Vec2 { x: by_arm.x, y: by_arm.y + by_height }, sum.angle);
    }
}

impl<R: Real> Subtree<R> {
    #[inline(always)]
    fn add(&mut self, child: &Self) {
        self.lambda += child.lambda;
        self.acceleration += child.acceleration;
        self.mu += child.mu;
        self.correction += child.correction;
        self.bias += child.bias;
        self.velocity.force += child.velocity.force;
        self.velocity.torque += child.velocity.torque;
        self.angle += child.angle;
        self.height += child.height;
    }

    /// The derivatives for the linear motions of λ, a, μ, c and the velocity, summed with these weights.
    #[inline(always)]
    fn weigh(&self, [lambda, acceleration, mu, correction, velocity]: [R; 5]) -> Vec2<R> {
        let first = self.lambda.mul_add(lambda, self.acceleration * acceleration);
        self.velocity.force.mul_add(velocity, self.mu.mul_add(mu, self.correction.mul_add(correction, first)))
    }
}
