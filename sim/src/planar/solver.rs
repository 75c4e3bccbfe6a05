//! The constraint solver: the acceleration at which a row is active exactly when its residual is positive.
//!
//! For a fixed set of active rows the problem is linear, so the search is over sets. Swapping every wrong row at once
//! is Newton's method: quick, but it can cycle. Lanes that it does not settle swap only their first wrong row, which
//! is Murty's rule and always ends, since the problem is a complementarity problem with a positive definite matrix.

use gaitfront_lanes::{Mask, Real, Scalar};

use super::articulated::Load;
use super::constraints::Constraints;
use super::kinematics::Frame;
use super::robot::Robot;
use super::stage::Stage;
use crate::state::State;

const NEWTON_ITERATIONS: usize = 6;
/// Only rounding or a blown-up state gets this far.
const MAX_ITERATIONS: usize = 200;
/// Under Murty's rule, a residual within this many roundings of the reference acceleration counts as zero.
const ROUNDINGS: f64 = 64.0;

impl<R: Real> Stage<R> {
    /// Finds the acceleration. `active` goes from the last step's active rows to this one's.
    ///
    /// Returns the lanes that reached the iteration limit, whose step and gradient are inexact.
    #[inline(always)]
    pub fn accelerate(&mut self, robot: &Robot<R>, state: &State<R>, ctrl: &[R], active: &mut [Mask]) -> Mask {
        self.find_forces(robot, state, ctrl);
        self.constraints.guess_active(active, &self.pairs);
        self.solve_constraints(robot, active)
    }

    /// Solves for the acceleration, starting from the guess `active` and leaving there the active rows.
    #[inline(always)]
    fn solve_constraints(&mut self, robot: &Robot<R>, active: &mut [Mask]) -> Mask {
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
                return unconverged;
            }
        }
    }

    /// Solves for the acceleration if the rows in `active` act, and no others.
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

    /// Swaps rows whose activity disagrees with the sign of their residual. Returns the lanes that had any.
    #[inline(always)]
    fn swap_wrong_rows<const FIRST_ONLY: bool>(&self, active: &mut [Mask]) -> Mask {
        let mut swapped = Mask::NONE;
        for contact in &self.constraints.contacts {
            let residuals = contact.residuals(self.acceleration[contact.link].motion);
            let scale = contact.efc_aref.x.abs() + contact.efc_aref.y.abs();
            for (row, residual) in active[contact.rows()].iter_mut().zip(residuals) {
                swap_if_wrong::<R, FIRST_ONLY>(row, contact.touching, residual, scale, &mut swapped);
            }
        }
        for limit in &self.constraints.limits {
            let residual = limit.residual(self.acceleration[limit.link].joint);
            swap_if_wrong::<R, FIRST_ONLY>(
                &mut active[limit.row],
                limit.touching,
                residual,
                limit.efc_aref.abs(),
                &mut swapped,
            );
        }
        for contact in &self.pairs.contacts {
            for (index, row) in active[contact.rows()].iter_mut().enumerate() {
                let (residual, scale) = (contact.residual(index, &self.acceleration), contact.efc_aref[index].abs());
                swap_if_wrong::<R, FIRST_ONLY>(row, contact.touching, residual, scale, &mut swapped);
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
    let (link, frame, of_link) = (&robot.links[index], &frames[index], &constraints.of_link[index]);
    let mut load = Load {
        inertia: frame.inertia(link),
        wrench: frame.wrench,
        joint_inertia: R::splat(link.armature),
        joint_force: frame.joint_force,
    };
    for contact in &constraints.contacts[of_link.contacts.clone()] {
        let stiffness = contact.stiffness(active);
        load.inertia.add_point(contact.arm, stiffness);
        load.wrench.add_force(contact.arm, stiffness.times(contact.efc_aref));
    }
    if let Some(limit) = of_link.limit {
        let limit = &constraints.limits[limit];
        let efc_d = limit.efc_d.only(active[limit.row]);
        load.joint_inertia += efc_d;
        load.joint_force = efc_d.mul_add(limit.efc_aref, load.joint_force);
    }
    load
}

#[inline(always)]
fn swap_if_wrong<R: Real, const FIRST_ONLY: bool>(
    row: &mut Mask,
    touching: Mask,
    residual: R,
    scale: R,
    swapped: &mut Mask,
) {
    let mut wrong = *row ^ (touching & R::zero().lt(residual));
    if FIRST_ONLY {
        let tolerance = (scale + R::of(1.0)) * R::of(ROUNDINGS * R::Scalar::EPSILON);
        wrong &= tolerance.lt(residual.abs()).without(*swapped);
    }
    *row ^= wrong;
    *swapped |= wrong;
}
