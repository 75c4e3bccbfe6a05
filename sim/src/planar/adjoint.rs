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

use gaitfront_lanes::{Mask, Real};

use super::algebra::{Sym2, Vec2, Wrench};
use super::articulated::Field;
use super::drag;
use super::motors::{self, Gears};
use super::robot::Robot;
use super::stage::Stage;

pub(super) struct Adjoint<R> {
    lambda: Field<R>,
    mu: Field<R>,
    subtrees: Vec<Subtree<R>>,
    contacts: Vec<LinearContact<R>>,
    stops: Vec<LinearStop<R>>,
    pub motors: Vec<Gears<R>>,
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
pub(super) struct Subtree<R> {
    /// With respect to the linear motion that each of λ, a, μ and c gives the link's origin.
    pub lambda: Vec2<R>,
    pub acceleration: Vec2<R>,
    mu: Vec2<R>,
    correction: Vec2<R>,
    bias: Vec2<R>,
    pub velocity: Wrench<R>,
    pub angle: R,
    pub place: Vec2<R>,
}

impl<R: Real> Adjoint<R> {
    pub fn new(robot: &Robot<R>) -> Self {
        let links = robot.links.len();
        Self {
            lambda: Field::new(links),
            mu: Field::new(links),
            subtrees: vec![Subtree::zero(); links],
            contacts: Vec::with_capacity(robot.spheres.len()),
            stops: Vec::with_capacity(robot.limits.len()),
            motors: vec![[R::zero(); 2]; robot.motors.len()],
        }
    }
}

impl<R: Real> Stage<R> {
    /// Adds the gradient for the multipliers that were last solved for. `DAMPED` says whether c and μ take part.
    #[inline(always)]
    pub fn add_gradient<const DAMPED: bool>(
        &mut self,
        robot: &Robot<R>,
        qpos: &mut [R],
        qvel: &mut [R],
        ctrl: &mut [R],
    ) {
        let has_extras = self.pairs.any_touch() || !robot.drags.is_empty();
        if has_extras {
            self.find_extras(robot);
        }
        for index in (1..robot.links.len()).rev() {
            self.pull_back_link::<DAMPED>(robot, index, has_extras, qpos, qvel);
        }
        motors::pull_back(robot, &self.adjoint.motors, &self.adjoint.lambda, [qpos, qvel, ctrl]);
    }

    /// Leaves the terms of pairs and of drag in the subtrees, for each link to begin from.
    #[inline(never)]
    fn find_extras(&mut self, robot: &Robot<R>) {
        R::compiled(
            #[inline(always)]
            || {
                let Adjoint { lambda, subtrees, .. } = &mut self.adjoint;
                subtrees.fill(Subtree::zero());
                self.pairs.pull_back(robot, lambda, subtrees);
                drag::pull_back(&robot.drags, &self.frames, lambda, subtrees);
            },
        );
    }

    /// The part of the gradient's work that every cotangent shares.
    #[inline(always)]
    pub(super) fn linearise_constraints(&mut self, robot: &Robot<R>, active: &[Mask]) {
        self.adjoint.contacts.clear();
        for contact in &self.constraints.contacts {
            let softness = &robot.spheres[contact.sphere].softness;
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
            let softness = &robot.limits[stop.limit].softness;
            let (gain, slope) = (stop.gain.only(active[stop.row]), softness.slope(stop.depth));
            let shortfall = stop.shortfall(self.acceleration[stop.link].joint);
            self.adjoint.stops.push(LinearStop {
                per_position: -gain * shortfall.mul_add(slope.gain, slope.push),
                per_rate: -gain * R::splat(softness.damping),
            });
        }
        if self.pairs.any_touch() {
            self.pairs.linearise(robot, &self.frames, &self.acceleration, active);
        }
    }

    /// `drive` is the derivative with respect to each joint's acceleration, over the timestep.
    #[inline(always)]
    pub fn solve_multipliers<const DAMPED: bool>(&mut self, robot: &Robot<R>, drive: &[R]) {
        let (links, Adjoint { lambda, mu, .. }) = (&robot.links, &mut self.adjoint);
        if DAMPED {
            self.damped.solve(
                links,
                &self.frames,
                mu,
                #[inline(always)]
                |index| pull(robot, drive, index),
            );
        }
        if self.pairs.any_touch() {
            self.pairs.solve(
                robot,
                &self.frames,
                lambda,
                #[inline(always)]
                |index| mu[index].joint.neg_mul_add(links[index].step_damping, pull(robot, drive, index)),
            );
        } else {
            self.constrained.solve(
                links,
                &self.frames,
                lambda,
                #[inline(always)]
                |index| mu[index].joint.neg_mul_add(links[index].step_damping, pull(robot, drive, index)),
            );
        }
    }

    /// Gathers the link's own terms and its children's, takes out its joint's share, and leaves the rest for the parent.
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

        let Self { acceleration, correction, adjoint: Adjoint { lambda, mu, .. }, .. } = &*self;
        let (parent, spin) = (link.parent, self.frames[link.parent].velocity.angular);
        let turned = sum.weigh::<DAMPED>([
            lambda[parent].motion.angular,
            acceleration[parent].motion.angular,
            mu[parent].motion.angular,
            correction[parent].motion.angular,
            spin,
        ]);
        let by_arm = sum.bias.mul_add(-spin * spin, Vec2 { x: turned.y, y: -turned.x }) + sum.place;

        let (mut by_position, mut by_rate) = (sum.angle, sum.velocity.torque);
        if link.slide.is_some() {
            let joints =
                [lambda[index].joint, acceleration[index].joint, mu[index].joint, correction[index].joint, frame.rate];
            let by_axis = sum.bias.perp().mul_add(-(spin + spin) * frame.rate, sum.weigh::<DAMPED>(joints));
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
        let (moment, spin) = (frame.moment, frame.velocity.angular);
        // Only the moment turns with the link, so only the terms that pair an angular with a linear motion do.
        let paired = (acceleration.linear + frame.bias).mul_add(lambda.angular, lambda.linear * acceleration.angular);
        let paired = if DAMPED {
            correction.linear.mul_add(mu.angular, mu.linear.mul_add(correction.angular, paired))
        } else {
            paired
        };
        let lambda_force = frame.force_for(link, lambda);
        Subtree {
            lambda: frame.force_for(link, acceleration) - frame.wrench.force,
            acceleration: lambda_force,
            mu: if DAMPED { frame.force_for(link, correction) } else { Vec2::zero() },
            correction: if DAMPED { frame.force_for(link, mu) } else { Vec2::zero() },
            bias: lambda_force,
            velocity: Wrench { torque: -(spin + spin) * moment.dot(lambda.linear), force: Vec2::zero() },
            angle: lambda.linear.perp().dot(moment).mul_add(spin * spin, -moment.dot(paired)),
            place: Vec2::zero(),
        }
    }

    /// Differentiates the negated power of one contact's force under λ.
    #[inline(always)]
    fn add_contact_terms(&self, robot: &Robot<R>, index: usize, sum: &mut Subtree<R>) {
        let (contact, linear) = (&self.constraints.contacts[index], &self.adjoint.contacts[index]);
        let lambda = self.adjoint.lambda[contact.link].motion;
        let point_motion = lambda.at(contact.arm);
        let yielding = linear.stiffness.times(point_motion);
        sum.lambda = sum.lambda - linear.force;
        sum.acceleration += yielding;
        sum.velocity.add_force(contact.arm, yielding * R::splat(robot.spheres[contact.sphere].softness.damping));

        let by_arm = linear.force.mul_add(lambda.angular, yielding * linear.turning).perp();
        let by_height = by_arm.y.neg_mul_add(R::of(0.5), point_motion.dot(linear.force_per_depth));
        sum.place.y += by_height;
        sum.angle = contact.centre.cross_add(Vec2 { x: by_arm.x, y: by_arm.y + by_height }, sum.angle);
    }
}

/// Negated, so that the scalar's gradient is added rather than subtracted.
#[inline(always)]
fn pull<R: Real>(robot: &Robot<R>, drive: &[R], link: usize) -> R {
    drive[robot.links[link].joint] * (-R::splat(robot.timestep) * R::splat(robot.links[link].sign))
}

impl<R: Real> Subtree<R> {
    #[inline(always)]
    fn zero() -> Self {
        let (zero, velocity, angle) = (Vec2::zero(), Wrench::zero(), R::zero());
        Self { lambda: zero, acceleration: zero, mu: zero, correction: zero, bias: zero, velocity, angle, place: zero }
    }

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
        self.place += child.place;
    }

    /// The derivatives for the linear motions of λ, a, μ, c and the velocity, summed with these weights.
    #[inline(always)]
    fn weigh<const DAMPED: bool>(&self, [lambda, acceleration, mu, correction, velocity]: [R; 5]) -> Vec2<R> {
        let first = self.lambda.mul_add(lambda, self.acceleration * acceleration);
        self.velocity.force.mul_add(
            velocity,
            if DAMPED { self.mu.mul_add(mu, self.correction.mul_add(correction, first)) } else { first },
        )
    }
}
