//! Linear solves with a tree's mass matrix, by the articulated-body method.
//!
//! A contact with the floor adds to the inertia of one link, and a joint limit to that of one joint. So the
//! constraint solver's Hessian is itself the mass matrix of a tree, and is solved in time linear in the joints
//! without ever being formed.

use std::ops::{Index, IndexMut};

use gaitfront_lanes::Real;

use super::algebra::{Inertia, Motion, Vec2, Wrench};
use super::kinematics::Frame;
use super::link::Link;

/// One link's part of a linear system.
pub(super) struct Load<R> {
    pub inertia: Inertia<R>,
    pub wrench: Wrench<R>,
    pub joint_inertia: R,
    pub joint_force: R,
}

/// One link's part of a solution: its joint's value, and the motion that all the joints' values give the link.
#[derive(Clone, Copy)]
pub(super) struct Movement<R> {
    pub joint: R,
    pub motion: Motion<R>,
}

/// A solution, by link.
pub(super) struct Field<R>(Vec<Movement<R>>);

impl<R: Real> Field<R> {
    pub fn new(links: usize) -> Self {
        Self(vec![Movement { joint: R::zero(), motion: Motion::zero() }; links])
    }
}

impl<R> Index<usize> for Field<R> {
    type Output = Movement<R>;
    #[inline(always)]
    fn index(&self, link: usize) -> &Movement<R> {
        &self.0[link]
    }
}

impl<R> IndexMut<usize> for Field<R> {
    #[inline(always)]
    fn index_mut(&mut self, link: usize) -> &mut Movement<R> {
        &mut self.0[link]
    }
}

#[derive(Clone, Copy)]
struct Pivot<R> {
    /// The reciprocal of the articulated inertia about the joint.
    inverse: R,
    /// The wrench that a unit force on the joint puts on the parent, negated.
    reaction: Wrench<R>,
    /// The subtree's articulated inertia as passed to the parent, about this link's origin.
    inertia: Inertia<R>,
    wrench: Wrench<R>,
}

pub(super) struct Articulated<R>(Vec<Pivot<R>>);

impl<R: Real> Articulated<R> {
    pub fn new(links: usize) -> Self {
        let pivot =
            Pivot { inverse: R::zero(), reaction: Wrench::zero(), inertia: Inertia::zero(), wrench: Wrench::zero() };
        Self(vec![pivot; links])
    }

    /// Factorises the system that `load_of` gives link by link, and solves it.
    #[inline(always)]
    pub fn factorise_and_solve(
        &mut self,
        links: &[Link<R>],
        frames: &[Frame<R>],
        solution: &mut Field<R>,
        load_of: impl Fn(usize) -> Load<R>,
    ) {
        for (index, link) in links.iter().enumerate().skip(1).rev() {
            let Load { mut inertia, mut wrench, joint_inertia, joint_force } = load_of(index);
            for child in link.children.clone() {
                inertia.add_from(frames[child].arm, self.0[child].inertia);
                wrench.add_from(frames[child].arm, self.0[child].wrench);
            }
            let pivot = &mut self.0[index];
            pivot.free_joint(link, &frames[index], inertia, joint_inertia);
            solution[index].joint = pivot.pass_on(link, &frames[index], wrench, joint_force);
        }
        self.substitute(links, frames, solution);
    }

    /// Solves the system that was last factorised, for the joint forces that `force_on` gives.
    #[inline(always)]
    pub fn solve(
        &mut self,
        links: &[Link<R>],
        frames: &[Frame<R>],
        solution: &mut Field<R>,
        force_on: impl Fn(usize) -> R,
    ) {
        for (index, link) in links.iter().enumerate().skip(1).rev() {
            let mut wrench = Wrench::zero();
            for child in link.children.clone() {
                wrench.add_from(frames[child].arm, self.0[child].wrench);
            }
            solution[index].joint = self.0[index].pass_on(link, &frames[index], wrench, force_on(index));
        }
        self.substitute(links, frames, solution);
    }

    /// From the root outwards, corrects each joint's value for the motion of its parent.
    #[inline(always)]
    fn substitute(&self, links: &[Link<R>], frames: &[Frame<R>], solution: &mut Field<R>) {
        for (index, link) in links.iter().enumerate().skip(1) {
            let (frame, reaction, parent) = (&frames[index], self.0[index].reaction, solution[link.parent].motion);
            let mut motion = Motion { angular: parent.angular, linear: parent.at(frame.arm) };
            let held = motion.angular.neg_mul_add(reaction.torque, solution[index].joint);
            let joint =
                motion.linear.y.neg_mul_add(reaction.force.y, motion.linear.x.neg_mul_add(reaction.force.x, held));
            if link.slide.is_some() {
                motion.linear = frame.axis.mul_add(joint, motion.linear);
            } else {
                motion.angular += joint;
            }
            solution[index] = Movement { joint, motion };
        }
    }
}

impl<R: Real> Pivot<R> {
    /// Eliminates the joint from the subtree's `inertia`.
    #[inline(always)]
    fn free_joint(&mut self, link: &Link<R>, frame: &Frame<R>, inertia: Inertia<R>, joint_inertia: R) {
        if link.slide.is_some() {
            let (torque, force): (R, Vec2<R>) = (inertia.coupling.dot(frame.axis), inertia.linear.times(frame.axis));
            self.inverse = R::of(1.0) / force.dot_add(frame.axis, joint_inertia);
            self.reaction = Wrench { torque: torque * self.inverse, force: force * self.inverse };
            self.inertia = Inertia {
                angular: torque.neg_mul_add(self.reaction.torque, inertia.angular),
                coupling: force.mul_add(-self.reaction.torque, inertia.coupling),
                linear: inertia.linear.minus_outer(force, self.reaction.force),
            };
        } else {
            self.inverse = R::of(1.0) / (inertia.angular + joint_inertia);
            self.reaction = Wrench { torque: inertia.angular * self.inverse, force: inertia.coupling * self.inverse };
            self.inertia = Inertia {
                angular: self.reaction.torque * joint_inertia,
                coupling: self.reaction.force * joint_inertia,
                linear: inertia.linear.minus_outer(inertia.coupling, self.reaction.force),
            };
        }
    }

    /// Eliminates the joint from the subtree's `wrench`. Returns the joint's value if the parent were held still.
    #[inline(always)]
    fn pass_on(&mut self, link: &Link<R>, frame: &Frame<R>, wrench: Wrench<R>, joint_force: R) -> R {
        let force = if link.slide.is_some() {
            wrench.force.dot_add(frame.axis, joint_force)
        } else {
            wrench.torque + joint_force
        };
        self.wrench = Wrench {
            torque: force.neg_mul_add(self.reaction.torque, wrench.torque),
            force: self.reaction.force.mul_add(-force, wrench.force),
        };
        force * self.inverse
    }
}
