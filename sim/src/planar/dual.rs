//! Numbers that carry their derivatives along `N` directions. With none, they cost what plain numbers do.

use std::ops::{Add, Mul, Neg, Sub};

use gaitfront_lanes::{Mask, Real};

#[derive(Clone, Copy)]
pub(super) struct Dual<R, const N: usize> {
    pub value: R,
    pub partials: [R; N],
}

impl<R: Real, const N: usize> Dual<R, N> {
    #[inline(always)]
    pub fn constant(value: R) -> Self {
        Self { value, partials: [R::zero(); N] }
    }

    #[inline(always)]
    pub fn of(value: f64) -> Self {
        Self::constant(R::of(value))
    }

    /// A number whose only partial derivative that is not zero is `derivative`, along `direction`.
    #[inline(always)]
    pub fn varying(value: R, direction: usize, derivative: R) -> Self {
        let mut dual = Self::constant(value);
        if direction < N {
            dual.partials[direction] = derivative;
        }
        dual
    }

    /// The chain rule, for a function that has this `value` and `derivative` here.
    #[inline(always)]
    pub fn through(mut self, value: R, derivative: R) -> Self {
        for partial in &mut self.partials {
            *partial *= derivative;
        }
        Self { value, partials: self.partials }
    }

    #[inline(always)]
    pub fn times(self, factor: R) -> Self {
        self.through(self.value * factor, factor)
    }

    #[inline(always)]
    pub fn select(mask: Mask, inside: Self, mut outside: Self) -> Self {
        for (partial, other) in outside.partials.iter_mut().zip(&inside.partials) {
            *partial = R::select(mask, *other, *partial);
        }
        Self { value: R::select(mask, inside.value, outside.value), partials: outside.partials }
    }

    #[inline(always)]
    pub fn at_least(self, least: R) -> Self {
        Self::select(self.value.lt(least), Self::constant(least), self)
    }

    /// Clamped to ±1.
    #[inline(always)]
    pub fn clamped(self) -> Self {
        -(-self.at_least(R::of(-1.0))).at_least(R::of(-1.0))
    }

    #[inline(always)]
    pub fn recip(self) -> Self {
        let value = R::of(1.0) / self.value;
        self.through(value, -value * value)
    }

    #[inline(always)]
    pub fn inverse_root(self) -> Self {
        let value = R::of(1.0) / self.value.sqrt();
        self.through(value, R::of(-0.5) * value * value * value)
    }
}

impl<R: Real, const N: usize> Add for Dual<R, N> {
    type Output = Self;
    #[inline(always)]
    fn add(mut self, other: Self) -> Self {
        for (partial, other) in self.partials.iter_mut().zip(&other.partials) {
            *partial += *other;
        }
        Self { value: self.value + other.value, partials: self.partials }
    }
}

impl<R: Real, const N: usize> Neg for Dual<R, N> {
    type Output = Self;
    #[inline(always)]
    fn neg(self) -> Self {
        self.through(-self.value, R::of(-1.0))
    }
}

impl<R: Real, const N: usize> Sub for Dual<R, N> {
    type Output = Self;
    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        self + -other
    }
}

impl<R: Real, const N: usize> Mul for Dual<R, N> {
    type Output = Self;
    #[inline(always)]
    fn mul(mut self, other: Self) -> Self {
        for (partial, theirs) in self.partials.iter_mut().zip(&other.partials) {
            *partial = partial.mul_add(other.value, self.value * *theirs);
        }
        Self { value: self.value * other.value, partials: self.partials }
    }
}

/// Forward, up, and depth.
#[derive(Clone, Copy)]
pub(super) struct Vec3<R, const N: usize>(pub [Dual<R, N>; 3]);

impl<R: Real, const N: usize> Vec3<R, N> {
    #[inline(always)]
    pub fn splat([x, y, z]: [R::Scalar; 3]) -> Self {
        Self([Dual::constant(R::splat(x)), Dual::constant(R::splat(y)), Dual::constant(R::splat(z))])
    }

    #[inline(always)]
    pub fn dot(self, other: Self) -> Dual<R, N> {
        self.0[0] * other.0[0] + self.0[1] * other.0[1] + self.0[2] * other.0[2]
    }

    #[inline(always)]
    pub fn cross(self, other: Self) -> Self {
        let ([a, b, c], [x, y, z]) = (self.0, other.0);
        Self([b * z - c * y, c * x - a * z, a * y - b * x])
    }

    #[inline(always)]
    pub fn times(self, factor: Dual<R, N>) -> Self {
        Self([self.0[0] * factor, self.0[1] * factor, self.0[2] * factor])
    }

    /// `self + other * factor`.
    #[inline(always)]
    pub fn plus(self, other: Self, factor: Dual<R, N>) -> Self {
        let ([a, b, c], [x, y, z]) = (self.0, other.times(factor).0);
        Self([a + x, b + y, c + z])
    }

    #[inline(always)]
    pub fn select(mask: Mask, inside: Self, outside: Self) -> Self {
        let ([a, b, c], [x, y, z]) = (inside.0, outside.0);
        Self([Dual::select(mask, a, x), Dual::select(mask, b, y), Dual::select(mask, c, z)])
    }

    /// Its direction and length; or `fallback` and about zero, if it is no longer than `least`.
    #[inline(always)]
    pub fn normalised(self, least: R, fallback: Self) -> (Self, Dual<R, N>) {
        let square = self.dot(self);
        let inverse = square.at_least(least * least).inverse_root();
        (Self::select((least * least).lt(square.value), self.times(inverse), fallback), square * inverse)
    }
}
