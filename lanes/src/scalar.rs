//! `f64` as a [`Real`] with one lane, and the two kinds of [`Scalar`].

use crate::mask::Mask;
use crate::real::{Real, Scalar};

impl Scalar for f32 {
    const EPSILON: f64 = f32::EPSILON as f64;
    #[inline(always)]
    fn from_f64(value: f64) -> Self {
        value as f32
    }
    #[inline(always)]
    fn to_f64(self) -> f64 {
        f64::from(self)
    }
}

impl Scalar for f64 {
    const EPSILON: f64 = f64::EPSILON;
    #[inline(always)]
    fn from_f64(value: f64) -> Self {
        value
    }
    #[inline(always)]
    fn to_f64(self) -> f64 {
        self
    }
}

impl Real for f64 {
    type Scalar = f64;
    type Part = f64;
    const LANES: usize = 1;
    const REGISTERS: usize = 16;

    #[inline(always)]
    fn compiled<T>(work: impl FnOnce() -> T) -> T {
        work()
    }
    #[inline(always)]
    fn splat(value: f64) -> Self {
        value
    }
    #[inline(always)]
    fn lanes(&self) -> &[f64] {
        std::slice::from_ref(self)
    }
    #[inline(always)]
    fn lanes_mut(&mut self) -> &mut [f64] {
        std::slice::from_mut(self)
    }
    #[inline(always)]
    fn flatten(values: &[f64]) -> &[f64] {
        values
    }
    #[inline(always)]
    fn flatten_mut(values: &mut [f64]) -> &mut [f64] {
        values
    }
    // Not fused: without a compile-time guarantee of FMA that would be a library call.
    #[inline(always)]
    fn mul_add(self, factor: Self, term: Self) -> Self {
        self * factor + term
    }
    #[inline(always)]
    fn abs(self) -> Self {
        f64::abs(self)
    }
    #[inline(always)]
    fn sqrt(self) -> Self {
        f64::sqrt(self)
    }
    #[inline(always)]
    fn min(self, other: Self) -> Self {
        f64::min(self, other)
    }
    #[inline(always)]
    fn max(self, other: Self) -> Self {
        f64::max(self, other)
    }
    #[inline(always)]
    fn sin_cos(self) -> (Self, Self) {
        f64::sin_cos(self)
    }
    #[inline(always)]
    fn tanh(self) -> Self {
        f64::tanh(self)
    }
    #[inline(always)]
    fn lt(self, other: Self) -> Mask {
        Mask(u16::from(self < other))
    }
    #[inline(always)]
    fn select(mask: Mask, inside: Self, outside: Self) -> Self {
        if mask.has(0) { inside } else { outside }
    }
    #[inline(always)]
    fn transpose(_: &mut [Self]) {}
}
