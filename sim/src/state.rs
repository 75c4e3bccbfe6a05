//! The state of a group of scenarios, and derivatives with respect to it. Every engine uses these.

use gaitfront_lanes::{Mask, Real};
use gaitfront_model::Description;

/// Positions and velocities of the joints, one scenario in each lane, in MuJoCo's order.
#[derive(Clone, Debug)]
pub struct State<R> {
    /// In metres or radians.
    pub qpos: Box<[R]>,
    /// Per second.
    pub qvel: Box<[R]>,
    /// For each geom that is [watched](crate::Simulator::watch), the sum of the normal forces on it during the physics
    /// step that led here, in newtons.
    pub contact_force: Box<[R]>,
    /// For each stage and constraint row, the lanes where it pushed in the last step: the next step's first guess.
    pub(crate) active: Box<[Mask]>,
}

impl<R: Real> State<R> {
    /// All zeros, with `nq` positions, `nv` velocities and `rows` entries of warm start.
    pub(crate) fn zero([nq, nv]: [usize; 2], rows: usize) -> Self {
        Self { qpos: zeros(nq), qvel: zeros(nv), contact_force: zeros(0), active: vec![Mask::NONE; rows].into() }
    }

    /// The same, with room for the forces on `geoms` geoms.
    pub(crate) fn watching(self, geoms: usize) -> Self {
        Self { contact_force: zeros(geoms), ..self }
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
        if !self.contact_force.is_empty() {
            self.contact_force.copy_from_slice(&other.contact_force);
        }
    }

    /// Takes `lanes` from `other`, a state of the same robot, and keeps the rest.
    pub fn copy_lanes_from(&mut self, other: &Self, lanes: Mask) {
        for (own, theirs) in self.qpos.iter_mut().chain(&mut self.qvel).zip(other.qpos.iter().chain(&other.qvel)) {
            *own = R::select(lanes, *theirs, *own);
        }
        for (own, theirs) in self.contact_force.iter_mut().zip(&other.contact_force) {
            *own = R::select(lanes, *theirs, *own);
        }
        for (own, theirs) in self.active.iter_mut().zip(&other.active) {
            *own = own.without(lanes) | (*theirs & lanes);
        }
    }

    /// The lanes that have blown up: a position or velocity is not a number, or beyond MuJoCo's bound of 1e10.
    #[inline(always)]
    pub fn diverged(&self) -> Mask {
        let mut finite = R::ALL;
        for values in [&self.qpos, &self.qvel] {
            for value in values {
                finite &= value.within(1e10);
            }
        }
        R::ALL.without(finite)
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
    /// All zeros, sized for `description`.
    pub fn zero_for(description: &Description) -> Self {
        Self { qpos: zeros(description.nv()), qvel: zeros(description.nv()), ctrl: zeros(description.actuators.len()) }
    }
}

fn zeros<R: Real>(count: usize) -> Box<[R]> {
    vec![R::zero(); count].into()
}
