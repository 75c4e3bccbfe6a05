use std::fmt::Debug;
use std::ops::{Add, AddAssign, Div, Mul, MulAssign, Neg, Sub, SubAssign};

use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::mask::Mask;

/// What one lane holds: `f32` or `f64`.
pub trait Scalar: Copy + Debug + Default + PartialOrd + Send + Sync + 'static {
    /// The gap between 1 and the next larger number.
    const EPSILON: f64;
    /// Rounds to this precision.
    fn from_f64(value: f64) -> Self;
    /// Widens without loss.
    fn to_f64(self) -> f64;
}

/// One number per scenario. No operation mixes lanes, except [`Real::transpose`] and [`Real::total`].
pub trait Real:
    Copy
    + Debug
    + Send
    + Sync
    + 'static
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Neg<Output = Self>
    + AddAssign
    + SubAssign
    + MulAssign
    + Serialize
    + DeserializeOwned
{
    /// What one lane holds.
    type Scalar: Scalar;
    /// A type with as many of the lanes as suit work that has many values in play. With AVX2 that is half of them.
    type Part: Real<Scalar = Self::Scalar>;
    /// How many lanes there are.
    const LANES: usize;
    /// How many values fit in the processor's registers at once.
    const REGISTERS: usize;
    /// Every lane.
    const ALL: Mask = Mask::first(Self::LANES);

    /// Runs `work`, which should be an `#[inline(always)]` closure, compiled for this type's instruction set.
    fn compiled<T>(work: impl FnOnce() -> T) -> T;

    /// `value` in every lane.
    fn splat(value: Self::Scalar) -> Self;
    /// The lanes, in order.
    fn lanes(&self) -> &[Self::Scalar];
    /// The lanes, in order, for writing.
    fn lanes_mut(&mut self) -> &mut [Self::Scalar];
    /// The lanes of all `values`, one value after another.
    fn flatten(values: &[Self]) -> &[Self::Scalar];
    /// The same, for writing.
    fn flatten_mut(values: &mut [Self]) -> &mut [Self::Scalar];

    /// `self * factor + term`, fused where the processor can.
    fn mul_add(self, factor: Self, term: Self) -> Self;
    /// The absolute value.
    fn abs(self) -> Self;
    /// The square root.
    fn sqrt(self) -> Self;
    /// The smaller value; either one if a lane is NaN.
    fn min(self, other: Self) -> Self;
    /// The larger value; either one if a lane is NaN.
    fn max(self, other: Self) -> Self;
    /// The sine and the cosine.
    fn sin_cos(self) -> (Self, Self);
    /// The hyperbolic tangent.
    fn tanh(self) -> Self;

    /// The lanes where `self < other`. A NaN is never less, nor greater.
    fn lt(self, other: Self) -> Mask;
    /// `inside` in the lanes of `mask`, `outside` in the others.
    fn select(mask: Mask, inside: Self, outside: Self) -> Self;
    /// Transposes a square of [`Real::LANES`] values: lane `j` of value `i` swaps with lane `i` of value `j`.
    fn transpose(square: &mut [Self]);

    /// `value`, rounded, in every lane.
    #[inline(always)]
    fn of(value: f64) -> Self {
        Self::splat(Self::Scalar::from_f64(value))
    }

    /// Zero in every lane.
    #[inline(always)]
    fn zero() -> Self {
        Self::of(0.0)
    }

    /// Reads one lane.
    #[inline(always)]
    fn get(&self, lane: usize) -> f64 {
        self.lanes()[lane].to_f64()
    }

    /// Writes one lane.
    #[inline(always)]
    fn set(&mut self, lane: usize, value: f64) {
        self.lanes_mut()[lane] = Self::Scalar::from_f64(value);
    }

    /// The sum of the lanes.
    #[inline(always)]
    fn total(&self) -> f64 {
        self.lanes().iter().map(|lane| lane.to_f64()).sum()
    }

    /// `term - self * factor`, fused where the processor can.
    #[inline(always)]
    fn neg_mul_add(self, factor: Self, term: Self) -> Self {
        (-self).mul_add(factor, term)
    }

    /// The angle of the point whose y is `self`, found lane by lane.
    #[inline(always)]
    fn atan2(mut self, x: Self) -> Self {
        for lane in 0..Self::LANES {
            self.set(lane, self.get(lane).atan2(x.get(lane)));
        }
        self
    }

    /// `self` in the lanes of `mask` and zero in the others, even where `self` is NaN.
    #[inline(always)]
    fn only(self, mask: Mask) -> Self {
        Self::select(mask, self, Self::zero())
    }

    /// `inside` in the lanes where `self < other`, `outside` in the others. With AVX2 that is faster than by a [`Mask`].
    #[inline(always)]
    fn if_less(self, other: Self, inside: Self, outside: Self) -> Self {
        Self::select(self.lt(other), inside, outside)
    }

    /// The lanes whose magnitude is below `bound`, which leaves out every NaN and infinity.
    #[inline(always)]
    fn within(self, bound: f64) -> Mask {
        self.abs().lt(Self::of(bound))
    }
}
