//! Constants of a model, and arithmetic on single numbers.

use gaitfront_lanes::{Mask, Real, Scalar};

/// A number of the model, rounded in advance so that lanes of `f32` need only broadcast it.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Constant {
    pub exact: f64,
    rounded: f32,
}

impl From<f64> for Constant {
    fn from(exact: f64) -> Self {
        Self { exact, rounded: exact as f32 }
    }
}

impl Constant {
    #[inline(always)]
    pub fn get<R: Real>(self) -> R {
        R::of(if R::Scalar::EPSILON > 1e-10 { self.rounded.into() } else { self.exact })
    }
}

/// Selecting, unlike min and max, lets a NaN through to be caught as divergence. Also returns the lanes that it clamped.
#[inline(always)]
pub(crate) fn clamp<R: Real>(value: R, low: R, high: R) -> (R, Mask) {
    (value.if_less(low, low, high.if_less(value, high, value)), value.lt(low) | high.lt(value))
}

/// 1 or -1, with the sign of `value`.
#[inline(always)]
pub(crate) fn sign<R: Real>(value: R) -> R {
    value.if_less(R::zero(), R::of(-1.0), R::of(1.0))
}

/// What can be scaled and summed: a number, or a spatial vector.
pub(crate) trait Linear<R>: Copy {
    fn scaled(self, factor: R) -> Self;
    /// `self + other * factor`.
    fn plus(self, other: Self, factor: R) -> Self;
}

impl<R: Real> Linear<R> for R {
    #[inline(always)]
    fn scaled(self, factor: R) -> Self {
        self * factor
    }

    #[inline(always)]
    fn plus(self, other: Self, factor: R) -> Self {
        other.mul_add(factor, self)
    }
}
