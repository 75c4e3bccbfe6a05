//! A motor's torque-speed curve: how the limit on its driving force falls as its joint speeds up.

use gaitfront_lanes::{Mask, Real};

use crate::algebra::{Constant, sign};

/// The limit is full up to this share of the no-load speed, and falls linearly to zero at that speed.
const FULL_TORQUE_SHARE: f64 = 0.45;

#[derive(Clone, Debug)]
pub(crate) struct TorqueSpeedCurve {
    /// The full limits on a force that drives backwards and forwards.
    full: [Constant; 2],
    /// One over the no-load speed, negated if a positive force drives the joint backwards.
    per_speed: Constant,
}

/// A force under the curve.
pub(crate) struct Limited<R> {
    pub force: R,
    /// The lanes where the curve has lowered it, and its derivative there by the joint's velocity.
    pub on_curve: Mask,
    pub per_velocity: R,
}

impl TorqueSpeedCurve {
    /// For a force within `range`, which acts through `gear`. There is none without a finite limit.
    pub fn new([first, second]: [f64; 2], gear: f64, no_load_speed: f64) -> Option<Self> {
        let full = [first.min(second).min(0.0), first.max(second).max(0.0)];
        (gear != 0.0 && (first.is_finite() || second.is_finite()))
            .then(|| Self { full: full.map(Into::into), per_speed: (gear.signum() / no_load_speed).into() })
    }

    /// `force` is within its range, times `strength`. A force that brakes the joint is left as it is.
    #[inline(always)]
    pub fn limit<R: Real>(&self, force: R, velocity: R, strength: R) -> Limited<R> {
        let share = velocity * self.per_speed.get();
        let full = R::select(share.lt(R::zero()), self.full[0].get(), self.full[1].get()) * strength;
        let (direction, to_go) = (sign(share), R::of(1.0) - share.abs());
        let (per_share, is_sloped) = (full * R::of(1.0 / (1.0 - FULL_TORQUE_SHARE)), R::zero().lt(to_go));
        let most = (per_share * to_go).only(is_sloped);
        let on_curve = R::of(FULL_TORQUE_SHARE).lt(share.abs())
            & (most * direction).lt(force * direction)
            & full.within(f64::INFINITY);
        let per_velocity = (-per_share * direction * self.per_speed.get()).only(on_curve & is_sloped);
        Limited { force: R::select(on_curve, most, force), on_curve, per_velocity }
    }
}
