//! Vectors and matrices in three dimensions.

use std::ops::Mul;

use gaitfront_lanes::{Mask, Real, Scalar};
use nalgebra::{UnitQuaternion, Vector3};

use super::numbers::Constant;

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Vec3<T> {
    pub x: T,
    pub y: T,
    pub z: T,
}

impl From<Vector3<f64>> for Vec3<Constant> {
    fn from(vector: Vector3<f64>) -> Self {
        Self { x: vector.x.into(), y: vector.y.into(), z: vector.z.into() }
    }
}

impl Vec3<Constant> {
    #[inline(always)]
    pub fn get<R: Real>(&self) -> Vec3<R> {
        Vec3 { x: self.x.get(), y: self.y.get(), z: self.z.get() }
    }
}

impl<R: Real> Vec3<R> {
    #[inline(always)]
    pub fn new(x: R, y: R, z: R) -> Self {
        Self { x, y, z }
    }

    #[inline(always)]
    pub fn of(x: f64, y: f64, z: f64) -> Self {
        Self::new(R::of(x), R::of(y), R::of(z))
    }

    #[inline(always)]
    pub fn zero() -> Self {
        Self::of(0.0, 0.0, 0.0)
    }

    /// The first three of `values`.
    #[inline(always)]
    pub fn read(values: &[R]) -> Self {
        Self::new(values[0], values[1], values[2])
    }

    #[inline(always)]
    pub fn lane(&self, lane: usize) -> Vector3<f64> {
        Vector3::new(self.x.get(lane), self.y.get(lane), self.z.get(lane))
    }

    #[inline(always)]
    pub fn set_lane(&mut self, lane: usize, vector: Vector3<f64>) {
        self.x.set(lane, vector.x);
        self.y.set(lane, vector.y);
        self.z.set(lane, vector.z);
    }

    #[inline(always)]
    pub fn write(self, values: &mut [R]) {
        (values[0], values[1], values[2]) = (self.x, self.y, self.z);
    }

    #[inline(always)]
    pub fn add_to(self, values: &mut [R]) {
        (self + Self::read(values)).write(values);
    }

    #[inline(always)]
    pub fn dot(self, other: Self) -> R {
        self.z.mul_add(other.z, self.y.mul_add(other.y, self.x * other.x))
    }

    #[inline(always)]
    pub fn cross(self, other: Self) -> Self {
        Self::new(
            self.z.neg_mul_add(other.y, self.y * other.z),
            self.x.neg_mul_add(other.z, self.z * other.x),
            self.y.neg_mul_add(other.x, self.x * other.y),
        )
    }

    /// `self + a × b`.
    #[inline(always)]
    pub fn plus_cross(self, a: Self, b: Self) -> Self {
        Self::new(
            a.z.neg_mul_add(b.y, a.y.mul_add(b.z, self.x)),
            a.x.neg_mul_add(b.z, a.z.mul_add(b.x, self.y)),
            a.y.neg_mul_add(b.x, a.x.mul_add(b.y, self.z)),
        )
    }

    /// `self + other * factor`.
    #[inline(always)]
    pub fn plus(self, other: Self, factor: R) -> Self {
        Self::new(other.x.mul_add(factor, self.x), other.y.mul_add(factor, self.y), other.z.mul_add(factor, self.z))
    }

    /// The componentwise product.
    #[inline(always)]
    pub fn times(self, other: Self) -> Self {
        Self::new(self.x * other.x, self.y * other.y, self.z * other.z)
    }

    #[inline(always)]
    pub fn abs(self) -> Self {
        Self::new(self.x.abs(), self.y.abs(), self.z.abs())
    }

    /// Without its part along a unit `axis`.
    #[inline(always)]
    pub fn across(self, axis: Self) -> Self {
        self.plus(axis, -self.dot(axis))
    }

    #[inline(always)]
    pub fn select(mask: Mask, inside: Self, outside: Self) -> Self {
        let (x, y) = (R::select(mask, inside.x, outside.x), R::select(mask, inside.y, outside.y));
        Self::new(x, y, R::select(mask, inside.z, outside.z))
    }

    /// Its direction, length and inverse length. A vector near zero gets `fallback`, and an inverse of zero.
    #[inline(always)]
    pub fn normalised(self, fallback: Self) -> (Self, R, R) {
        let length = self.dot(self).sqrt();
        let least = R::of(R::Scalar::EPSILON);
        let inverse = least.if_less(length, R::of(1.0) / length, R::zero());
        let Self { x, y, z } = self * inverse;
        let (x, y) = (least.if_less(length, x, fallback.x), least.if_less(length, y, fallback.y));
        (Self::new(x, y, least.if_less(length, z, fallback.z)), length, inverse)
    }
}

impl<R: Real> Mul<R> for Vec3<R> {
    type Output = Self;
    #[inline(always)]
    fn mul(self, factor: R) -> Self {
        Self::new(self.x * factor, self.y * factor, self.z * factor)
    }
}

/// A rotation, by the directions that it gives to the three axes.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Mat3<T> {
    pub x: Vec3<T>,
    pub y: Vec3<T>,
    pub z: Vec3<T>,
}

impl From<UnitQuaternion<f64>> for Mat3<Constant> {
    fn from(rotation: UnitQuaternion<f64>) -> Self {
        let [x, y, z] = [0, 1, 2].map(|axis| (rotation * *Vector3::ith_axis(axis)).into());
        Self { x, y, z }
    }
}

impl Mat3<Constant> {
    #[inline(always)]
    pub fn get<R: Real>(&self) -> Mat3<R> {
        Mat3 { x: self.x.get(), y: self.y.get(), z: self.z.get() }
    }
}

impl<R: Real> Mat3<R> {
    #[inline(always)]
    pub fn identity() -> Self {
        Self { x: Vec3::of(1.0, 0.0, 0.0), y: Vec3::of(0.0, 1.0, 0.0), z: Vec3::of(0.0, 0.0, 1.0) }
    }

    #[inline(always)]
    pub fn apply(&self, local: Vec3<R>) -> Vec3<R> {
        (self.x * local.x).plus(self.y, local.y).plus(self.z, local.z)
    }

    #[inline(always)]
    pub fn undo(&self, vector: Vec3<R>) -> Vec3<R> {
        Vec3::new(self.x.dot(vector), self.y.dot(vector), self.z.dot(vector))
    }

    #[inline(always)]
    pub(super) fn transposed(&self) -> Self {
        let Self { x, y, z } = self;
        Self { x: Vec3::new(x.x, y.x, z.x), y: Vec3::new(x.y, y.y, z.y), z: Vec3::new(x.z, y.z, z.z) }
    }

    /// `local`, within this frame.
    #[inline(always)]
    pub fn then(&self, local: &Self) -> Self {
        Self { x: self.apply(local.x), y: self.apply(local.y), z: self.apply(local.z) }
    }
}

/// A symmetric 3 × 3 matrix.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Sym3<R> {
    pub diagonal: Vec3<R>,
    /// The entries yz, zx and xy.
    pub off: Vec3<R>,
}

impl<R: Real> Sym3<R> {
    #[inline(always)]
    pub fn of_diagonal(diagonal: Vec3<R>) -> Self {
        Self { diagonal, off: Vec3::zero() }
    }

    #[inline(always)]
    pub fn apply(&self, v: Vec3<R>) -> Vec3<R> {
        let (diagonal, off) = (self.diagonal, self.off);
        Vec3::new(
            Vec3::new(diagonal.x, off.z, off.y).dot(v),
            Vec3::new(off.z, diagonal.y, off.x).dot(v),
            Vec3::new(off.y, off.x, diagonal.z).dot(v),
        )
    }

    /// `self + other * factor`.
    #[inline(always)]
    pub(super) fn plus(&self, other: &Self, factor: R) -> Self {
        Self { diagonal: self.diagonal.plus(other.diagonal, factor), off: self.off.plus(other.off, factor) }
    }

    /// `self + a bᵀ`, where the whole sum of such terms is symmetric.
    #[inline(always)]
    pub fn plus_outer(&self, a: Vec3<R>, b: Vec3<R>) -> Self {
        let (diagonal, off) = (self.diagonal, self.off);
        Self {
            diagonal: Vec3::new(
                a.x.mul_add(b.x, diagonal.x),
                a.y.mul_add(b.y, diagonal.y),
                a.z.mul_add(b.z, diagonal.z),
            ),
            off: Vec3::new(a.y.mul_add(b.z, off.x), a.z.mul_add(b.x, off.y), a.x.mul_add(b.y, off.z)),
        }
    }

    /// `self + frame × local × frameᵀ`.
    #[inline(always)]
    pub fn plus_rotated(&self, local: &Self, frame: &Mat3<R>) -> Self {
        let (diagonal, off) = (local.diagonal, local.off);
        self.plus_outer(frame.apply(Vec3::new(diagonal.x, off.z, off.y)), frame.x)
            .plus_outer(frame.apply(Vec3::new(off.z, diagonal.y, off.x)), frame.y)
            .plus_outer(frame.apply(Vec3::new(off.y, off.x, diagonal.z)), frame.z)
    }
}
