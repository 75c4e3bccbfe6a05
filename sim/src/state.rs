//! The state of a group of scenarios, and derivatives with respect to it. Every engine uses these.

use gaitfront_lanes::{Mask, Real};
use gaitfront_model::Description;

/// Positions and velocities of the joints, one scenario in each lane, in MuJoCo's order.
#[derive(Clone, Debug, serde::Serialize, serde::Deserialize)]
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
    /// Each stage's acceleration in the step that led here, if the engine's gradients begin from those.
    pub(crate) qacc: Box<[R]>,
}

impl<R: Real> State<R> {
    /// All zeros, with `nq` positions, `nv` velocities and `rows` entries of warm start.
    pub(crate) fn zero([nq, nv]: [usize; 2], rows: usize) -> Self {
        Self {
            qpos: zeros(nq),
            qvel: zeros(nv),
            contact_force: zeros(0),
            active: vec![Mask::NONE; rows].into(),
            qacc: zeros(0),
        }
    }

    /// The same, with room for the forces on `geoms` geoms.
    pub(crate) fn watching(self, geoms: usize) -> Self {
        Self { contact_force: zeros(geoms), ..self }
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
        if !self.qacc.is_empty() {
            self.qacc.copy_from_slice(&other.qacc);
        }
    }

    /// Takes `lanes` from `other`, a state of the same robot, and keeps the rest.
    pub fn copy_lanes_from(&mut self, other: &Self, lanes: Mask) {
        for (ours, theirs) in self.qpos.iter_mut().chain(&mut self.qvel).zip(other.qpos.iter().chain(&other.qvel)) {
            *ours = R::select(lanes, *theirs, *ours);
        }
        for (ours, theirs) in
            self.contact_force.iter_mut().chain(&mut self.qacc).zip(other.contact_force.iter().chain(&other.qacc))
        {
            *ours = R::select(lanes, *theirs, *ours);
        }
        for (ours, theirs) in self.active.iter_mut().zip(&other.active) {
            *ours = ours.without(lanes) | (*theirs & lanes);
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
    /// With respect to each entry of `qpos`, a quaternion's four included.
    pub qpos: Box<[R]>,
    /// With respect to each velocity.
    pub qvel: Box<[R]>,
    /// With respect to each control.
    pub ctrl: Box<[R]>,
}

impl<R: Real> Cotangent<R> {
    /// All zeros, sized for `description`.
    pub fn zero_for(description: &Description) -> Self {
        Self {
            qpos: zeros(description.qpos0.len()),
            qvel: zeros(description.nv()),
            ctrl: zeros(description.actuators.len()),
        }
    }
}

/// The derivatives of one number per lane with respect to a robot's parameters, as a [`Variation`](gaitfront_model::Variation)
/// changes them.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct VariationCotangent<R> {
    /// With respect to the factor on each moving body's mass and inertia.
    pub mass: Box<[R]>,
    /// With respect to the mass that is added at each one's centre.
    pub added_mass: Box<[R]>,
    /// With respect to the three coordinates of each one's centre, in its own frame.
    pub centre_of_mass: Box<[R]>,
    /// With respect to each one's three principal moments of inertia.
    pub inertia: Box<[R]>,
    /// With respect to the factor on all friction.
    pub friction: R,
    /// With respect to that on each actuator's force.
    pub strength: Box<[R]>,
    /// With respect to each servo's `kp` and then its `kv`.
    pub gains: Box<[R]>,
    /// With respect to each joint's damping.
    pub damping: Box<[R]>,
    /// With respect to each joint's armature.
    pub armature: Box<[R]>,
    /// With respect to each joint's dry friction. It is zero for a joint that has none.
    pub frictionloss: Box<[R]>,
    /// With respect to [`Description::inverse_weights`]. Where the variation updates those, the fields
    /// that it has include this.
    pub inverse_weights: Box<[R]>,
}

impl<R: Real> VariationCotangent<R> {
    pub(crate) fn zero_for(description: &Description) -> Self {
        let (bodies, joints) = (description.moving_bodies().count(), description.joints.len());
        Self {
            mass: zeros(bodies),
            added_mass: zeros(bodies),
            centre_of_mass: zeros(3 * bodies),
            inertia: zeros(3 * bodies),
            friction: R::zero(),
            strength: zeros(description.actuators.len()),
            gains: zeros(2 * description.actuators.len()),
            damping: zeros(joints),
            armature: zeros(joints),
            frictionloss: zeros(joints),
            inverse_weights: zeros(description.bodies.len() + description.nv() + description.tendons.len()),
        }
    }

    pub(crate) fn fields(&mut self) -> [&mut [R]; 11] {
        [
            &mut self.mass,
            &mut self.added_mass,
            &mut self.centre_of_mass,
            &mut self.inertia,
            std::slice::from_mut(&mut self.friction),
            &mut self.strength,
            &mut self.gains,
            &mut self.damping,
            &mut self.armature,
            &mut self.frictionloss,
            &mut self.inverse_weights,
        ]
    }
}

fn zeros<R: Real>(count: usize) -> Box<[R]> {
    vec![R::zero(); count].into()
}
