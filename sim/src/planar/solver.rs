//! The acceleration at which exactly the rows that fall short push.
//!
//! For a fixed set of pushing rows the problem is linear, so the search is over sets. Swapping every wrong row at once
//! is Newton's method: quick, but it can cycle. Lanes that it does not settle swap only their first wrong row, which
//! is Murty's rule and always ends, since the problem is a complementarity problem with a positive definite matrix.

use gaitfront_lanes::{Mask, Real, Scalar};

use super::Outcome;
use super::articulated::Load;
use super::constraints::Constraints;
use super::kinematics::Frame;
use super::robot::Robot;
use super::stage::Stage;

const NEWTON_ITERATIONS: usize = 6;
/// Only rounding or a blown-up state gets this far.
const MAX_ITERATIONS: usize = 200;
/// Under Murty's rule, a shortfall within this many roundings of the wanted acceleration counts as zero.
const ROUNDINGS: f64 = 64.0;

impl<R: Real> Stage<R> {
    /// Solves for the acceleration, starting from the guess `active` and leaving there the rows that push.
    #[inline(always)]
    pub(super) fn solve_constraints(&mut self, robot: &Robot<R>, active: &mut [Mask]) -> Outcome {
        let mut iterations = 0;
        loop {
            self.solve_active(robot, active);
            iterations += 1;
            let unconverged = if iterations < NEWTON_ITERATIONS {
                self.swap_wrong_rows::<false>(active)
            } else {
                self.swap_wrong_rows::<true>(active)
            };
            if !unconverged.any() || iterations == MAX_ITERATIONS {
                return Outcome { unconverged, iterations };
            }
        }
    }

    /// Solves for the acceleration if the rows in `active` push, or pull, and no others.
    #[inline(always)]
    pub(super) fn solve_active(&mut self, robot: &Robot<R>, active: &[Mask]) {
        let Self { frames, constraints, acceleration, .. } = self;
        if self.pairs.any_touch() {
            self.pairs.factorise_and_solve(
                robot,
                frames,
                active,
                acceleration,
                #[inline(always)]
                |index| load(robot, frames, constraints, active, index),
            );
        } else {
            self.constrained.factorise_and_solve(
                &robot.links,
                frames,
                acceleration,
                #[inline(always)]
                |index| load(robot, frames, constraints, active, index),
            );
        }
    }

    /// Swaps rows that are active but not short, or short but not active. Returns the lanes that had any.
    #[inline(always)]
    fn swap_wrong_rows<const FIRST_ONLY: bool>(&self, active: &mut [Mask]) -> Mask {
        let mut swapped = Mask::NONE;
        for contact in &self.constraints.contacts {
            let shortfalls = contact.shortfalls(self.acceleration[contact.link].motion);
            let scale = contact.wanted.x.abs() + contact.wanted.y.abs();
            for (row, shortfall) in active[contact.rows()].iter_mut().zip(shortfalls) {
                swap_if_wrong::<R, FIRST_ONLY>(row, contact.touching, shortfall, scale, &mut swapped);
            }
        }
        for stop in &self.constraints.stops {
            let shortfall = stop.shortfall(self.acceleration[stop.link].joint);
            swap_if_wrong::<R, FIRST_ONLY>(
                &mut active[stop.row],
                stop.touching,
                shortfall,
                stop.wanted.abs(),
                &mut swapped,
            );
        }
        for touch in &self.pairs.touches {
            for (index, row) in active[touch.rows()].iter_mut().enumerate() {
                let (shortfall, scale) = (touch.shortfall(index, &self.acceleration), touch.wanted[index].abs());
                swap_if_wrong::<R, FIRST_ONLY>(row, touch.touching, shortfall, scale, &mut swapped);
            }
        }
        swapped
    }
}

/// One link with its floor contacts and its limit.
#[inline(always)]
fn load<R: Real>(
    robot: &Robot<R>,
    frames: &[Frame<R>],
    constraints: &Constraints<R>,
    active: &[Mask],
    index: usize,
) -> Load<R> {
    let (link, frame, own) = (&robot.links[index], &frames[index], &constraints.of_link[index]);
    let mut load = Load {
        inertia: frame.inertia(link),
        wrench: frame.wrench,
        joint_inertia: R::splat(link.armature),
        joint_force: frame.joint_force,
    };
    for contact in &constraints.contacts[own.contacts.clone()] {
        let stiffness = contact.stiffness(active);
        load.inertia.add_point(contact.arm, stiffness);
        load.wrench.add_force(contact.arm, stiffness.times(contact.wanted));
    }
    if let Some(stop) = own.stop {
        let stop = &constraints.stops[stop];
        let gain = stop.gain.only(active[stop.row]);
        load.joint_inertia += gain;
        load.joint_force = gain.mul_add(stop.wanted, load.joint_force);
    }
    load
}

#[inline(always)]
fn swap_if_wrong<R: Real, const FIRST_ONLY: bool>(
    row: &mut Mask,
    touching: Mask,
    shortfall: R,
    scale: R,
    swapped: &mut Mask,
) {
    let mut wrong = *row ^ (touching & R::zero().lt(shortfall));
    if FIRST_ONLY {
        let tolerance = (scale + R::of(1.0)) * R::of(ROUNDINGS * R::Scalar::EPSILON);
        wrong &= tolerance.lt(shortfall.abs()).without(*swapped);
    }
    *row ^= wrong;
    *swapped |= wrong;
}
