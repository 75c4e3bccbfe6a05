//! Lanes of `f32` as a [`Real`], on any instruction set.
//!
//! A group has sixteen everywhere, so scenarios are grouped, and their sums ordered, alike on every machine. On narrower
//! processors one value spans several registers, whose independent work hides each other's latency.

use std::f64::consts::{FRAC_1_PI, LN_2, LOG2_E, PI};
use std::fmt;
use std::marker::PhantomData;
use std::ops::{Add, AddAssign, Div, Mul, MulAssign, Neg, Sub, SubAssign};

use fearless_simd::f32x16;
use fearless_simd::prelude::*;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::instruction_set::{Floats, InstructionSet};
use crate::mask::{MAX_LANES, Mask};
use crate::real::Real;

/// Adding this rounds to a whole number and leaves that number in the low bits of the sum.
const ROUNDER: f64 = 1.5 * (1 << 23) as f64;

#[derive(Clone, Copy)]
pub struct Vector<S, V = f32x16<S>>(V, PhantomData<S>);

impl<S: InstructionSet, V: Floats<S>> Vector<S, V> {
    #[inline(always)]
    fn new(floats: V) -> Self {
        Self(floats, PhantomData)
    }

    /// The polynomial with these coefficients, lowest order first.
    #[inline(always)]
    fn series<const TERMS: usize>(self, coefficients: [f64; TERMS]) -> Self {
        let mut sum = Self::of(coefficients[TERMS - 1]);
        for k in (0..TERMS - 1).rev() {
            sum = sum.mul_add(self, Self::of(coefficients[k]));
        }
        sum
    }
}

impl<S: InstructionSet, V: Floats<S>> Serialize for Vector<S, V> {
    fn serialize<T: Serializer>(&self, serializer: T) -> Result<T::Ok, T::Error> {
        self.lanes().serialize(serializer)
    }
}

impl<'de, S: InstructionSet, V: Floats<S>> Deserialize<'de> for Vector<S, V> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let mut vector = Self::zero();
        vector.lanes_mut().copy_from_slice(&<[f32; MAX_LANES]>::deserialize(deserializer)?[..V::LEN]);
        Ok(vector)
    }
}

/// Taylor coefficients `ratio^k / (first + stride * k)!`, for `first` of 0 or 1.
const fn taylor<const TERMS: usize>(ratio: f64, first: usize, stride: usize) -> [f64; TERMS] {
    let mut coefficients = [1.0; TERMS];
    let (mut k, mut order) = (1, first);
    while k < TERMS {
        coefficients[k] = coefficients[k - 1] * ratio;
        while order < first + stride * k {
            order += 1;
            coefficients[k] /= order as f64;
        }
        k += 1;
    }
    coefficients
}

impl<S: InstructionSet, V: Floats<S>> Real for Vector<S, V> {
    type Scalar = f32;
    type Part = Vector<S, S::Part>;
    const LANES: usize = V::LEN;
    const REGISTERS: usize = S::VECTOR_REGISTERS * MAX_LANES / V::LEN;

    #[inline(always)]
    fn compiled<T>(work: impl FnOnce() -> T) -> T {
        S::detected().vectorize(work)
    }
    #[inline(always)]
    fn splat(value: f32) -> Self {
        Self::new(V::splat(S::detected(), value))
    }
    #[inline(always)]
    fn lanes(&self) -> &[f32] {
        self.0.as_slice()
    }
    #[inline(always)]
    fn lanes_mut(&mut self) -> &mut [f32] {
        self.0.as_mut_slice()
    }
    #[inline(always)]
    #[allow(unsafe_code)]
    fn flatten(values: &[Self]) -> &[f32] {
        const { assert!(size_of::<Self>() == V::LEN * size_of::<f32>()) };
        // SAFETY: a value holds its lanes as a slice, and by its size it holds nothing else.
        unsafe { std::slice::from_raw_parts(values.as_ptr().cast(), values.len() * V::LEN) }
    }
    #[inline(always)]
    #[allow(unsafe_code)]
    fn flatten_mut(values: &mut [Self]) -> &mut [f32] {
        let count = Self::flatten(values).len();
        // SAFETY: as for `flatten`, and any `f32` may stand in a lane.
        unsafe { std::slice::from_raw_parts_mut(values.as_mut_ptr().cast(), count) }
    }
    #[inline(always)]
    fn mul_add(self, factor: Self, term: Self) -> Self {
        Self::new(self.0.mul_add(factor.0, term.0))
    }
    #[inline(always)]
    fn abs(self) -> Self {
        Self::new(self.0.abs())
    }
    #[inline(always)]
    fn sqrt(self) -> Self {
        Self::new(self.0.sqrt())
    }
    #[inline(always)]
    fn min(self, other: Self) -> Self {
        Self::new(self.0.min(other.0))
    }
    #[inline(always)]
    fn max(self, other: Self) -> Self {
        Self::new(self.0.max(other.0))
    }

    #[inline(always)]
    fn sin_cos(self) -> (Self, Self) {
        // π in two parts, the first so short that its multiples are exact.
        const PI_HEAD: f64 = 201.0 / 64.0;
        let rounded = self.mul_add(Self::of(FRAC_1_PI), Self::of(ROUNDER));
        let half_turns = rounded - Self::of(ROUNDER);
        let rest = half_turns.mul_add(Self::of(PI_HEAD - PI), half_turns.mul_add(Self::of(-PI_HEAD), self));
        let square = rest * rest;
        let sin = rest * square.series(const { taylor::<6>(-1.0, 1, 2) });
        let cos = square.series(const { taylor::<7>(-1.0, 0, 2) });
        let sign_if_odd = rounded.0.to_bits() << 31;
        (Self::new(V::from_bits(sin.0.to_bits() ^ sign_if_odd)), Self::new(V::from_bits(cos.0.to_bits() ^ sign_if_odd)))
    }

    #[inline(always)]
    fn tanh(self) -> Self {
        const EXPONENT_BIAS: f64 = 127.0;
        // 1 - 2 / (2^power + 1), which is ±1 to the last bit well before the clamp.
        let power = Self::of(40.0).min(Self::of(-40.0).max(self * Self::of(2.0 * LOG2_E)));
        let rounded = power + Self::of(ROUNDER + EXPONENT_BIAS);
        let fraction = power - (rounded - Self::of(ROUNDER + EXPONENT_BIAS));
        let whole_part = Self::new(V::from_bits(rounded.0.to_bits() << 23));
        let denominator = fraction.series(const { taylor::<7>(LN_2, 0, 1) }).mul_add(whole_part, Self::of(1.0));
        Self::of(1.0) - Self::of(2.0) / denominator
    }

    #[inline(always)]
    fn lt(self, other: Self) -> Mask {
        Mask(self.0.simd_lt(other.0).to_bitmask() as u16)
    }
    #[inline(always)]
    fn select(mask: Mask, inside: Self, outside: Self) -> Self {
        Self::new(V::Mask::from_bitmask(S::detected(), u64::from(mask.0)).select(inside.0, outside.0))
    }

    #[inline(always)]
    fn if_less(self, other: Self, inside: Self, outside: Self) -> Self {
        Self::new(self.0.simd_lt(other.0).select(inside.0, outside.0))
    }

    #[inline(always)]
    fn transpose(square: &mut [Self]) {
        let mut rows = [Self::zero(); MAX_LANES];
        rows[..V::LEN].copy_from_slice(square);
        // Each perfect shuffle rotates the bits of (row, lane) by one, until the two have swapped.
        for _ in 0..V::LEN.ilog2() {
            let before = rows;
            for i in 0..V::LEN / 2 {
                let (low, high) = before[i].0.interleave(before[i + V::LEN / 2].0);
                (rows[2 * i], rows[2 * i + 1]) = (Self::new(low), Self::new(high));
            }
        }
        square.copy_from_slice(&rows[..V::LEN]);
    }
}

macro_rules! arithmetic {
    ($Op:ident $op:ident $($Assign:ident $assign:ident)?) => {
        impl<S: InstructionSet, V: Floats<S>> $Op for Vector<S, V> {
            type Output = Self;
            #[inline(always)]
            fn $op(self, other: Self) -> Self {
                Self::new(self.0.$op(other.0))
            }
        }
        $(impl<S: InstructionSet, V: Floats<S>> $Assign for Vector<S, V> {
            #[inline(always)]
            fn $assign(&mut self, other: Self) {
                *self = self.$op(other);
            }
        })?
    };
}
arithmetic!(Add add AddAssign add_assign);
arithmetic!(Sub sub SubAssign sub_assign);
arithmetic!(Mul mul MulAssign mul_assign);
arithmetic!(Div div);

impl<S: InstructionSet, V: Floats<S>> Neg for Vector<S, V> {
    type Output = Self;
    #[inline(always)]
    fn neg(self) -> Self {
        Self::new(-self.0)
    }
}

impl<S: InstructionSet, V: Floats<S>> fmt::Debug for Vector<S, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.lanes().fmt(f)
    }
}
