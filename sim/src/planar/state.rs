use gaitfront_lanes::{Mask, Real};

use super::robot::Robot;

/// Positions and velocities of the joints, in MuJoCo's order.
#[derive(Clone, Debug)]
pub struct State<R> {
    /// In metres or radians.
    pub qpos: Box<[R]>,
    /// Per second.
    pub qvel: Box<[R]>,
    /// For each stage and constraint row, the lanes where it pushed in the last step: the next step's first guess.
    pub(super) active: Box<[Mask]>,
}

impl<R: Real> State<R> {
    pub(super) fn at_rest(robot: &Robot<R>, stages: usize) -> Self {
        let zeros = vec![R::zero(); robot.links.len() - 1].into_boxed_slice();
        let mut qpos = zeros.clone();
        robot.links[1..].iter().for_each(|link| qpos[link.joint] = R::splat(link.reference));
        Self { qpos, qvel: zeros, active: vec![Mask::NONE; stages * robot.rows].into() }
    }

    /// The contact solver's first guess for the next step. It can change that step's rounding, and nothing else.
    pub fn warm_start_mut(&mut self) -> &mut [Mask] {
        &mut self.active
    }

    /// Becomes a copy of `other`, a state of the same robot, without allocating.
    #[inline(always)]
    pub fn copy_from(&mut self, other: &Self) {
        self.qpos.copy_from_slice(&other.qpos);
        self.qvel.copy_from_slice(&other.qvel);
        self.active.copy_from_slice(&other.active);
    }

    /// Takes `lanes` from `other`, a state of the same robot, and keeps the rest.
    pub fn copy_lanes_from(&mut self, other: &Self, lanes: Mask) {
        for (own, theirs) in self.qpos.iter_mut().chain(&mut self.qvel).zip(other.qpos.iter().chain(&other.qvel)) {
            *own = R::select(lanes, *theirs, *own);
        }
        for (own, theirs) in self.active.iter_mut().zip(&other.active) {
            *own = own.without(lanes) | (*theirs & lanes);
        }
    }

    /// The lanes that have blown up: a position or velocity is not a number, or beyond MuJoCo's bound of 1e10.
    #[inline(always)]
    pub fn diverged(&self) -> Mask {
        let mut sound = R::ALL;
        for (position, velocity) in self.qpos.iter().zip(&self.qvel) {
            sound &= position.within(1e10) & velocity.within(1e10);
        }
        R::ALL.without(sound)
    }
}

/// The derivatives of one number per lane with respect to a state and the controls.
#[derive(Clone, Debug)]
pub struct Cotangent<R> {
    /// With respect to each position.
    pub qpos: Box<[R]>,
    /// With respect to each velocity.
    pub qvel: Box<[R]>,
    /// With respect to each control.
    pub ctrl: Box<[R]>,
}

impl<R: Real> Cotangent<R> {
    /// All zeros, sized for `model`.
    pub fn zero(model: &crate::Model) -> Self {
        let zeros = |count: usize| vec![R::zero(); count].into_boxed_slice();
        Self { qpos: zeros(model.joints.len()), qvel: zeros(model.joints.len()), ctrl: zeros(model.motors.len()) }
    }
}
