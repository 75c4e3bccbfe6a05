//! Vectors, rotations and inertias on lanes. Six-dimensional ones have the world's axes, and their tree's origin.

use std::ops::{Add, AddAssign, Mul, Neg, Sub, SubAssign};

use gaitfront_lanes::{Mask, Real, Scalar};
use nalgebra::{UnitQuaternion, Vector3};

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

impl<R: Real> Linear<R> for Vec3<R> {
    #[inline(always)]
    fn scaled(self, factor: R) -> Self {
        self * factor
    }

    #[inline(always)]
    fn plus(self, other: Self, factor: R) -> Self {
        Vec3::plus(self, other, factor)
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
    fn transposed(&self) -> Self {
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
    fn plus(&self, other: &Self, factor: R) -> Self {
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

/// A twist, such as a velocity; or a wrench: a torque and a force.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Spatial<R> {
    pub angular: Vec3<R>,
    pub linear: Vec3<R>,
}

impl<R: Real> Spatial<R> {
    #[inline(always)]
    pub fn new(angular: Vec3<R>, linear: Vec3<R>) -> Self {
        Self { angular, linear }
    }

    #[inline(always)]
    pub fn zero() -> Self {
        Self::new(Vec3::zero(), Vec3::zero())
    }

    /// The twist of turning about `axis` through `point`.
    #[inline(always)]
    pub fn turning(axis: Vec3<R>, point: Vec3<R>) -> Self {
        Self::new(axis, point.cross(axis))
    }

    /// The wrench of a `force` at `point`.
    #[inline(always)]
    pub fn pushing(force: Vec3<R>, point: Vec3<R>) -> Self {
        Self::new(point.cross(force), force)
    }

    /// A twist's velocity at `point`.
    #[inline(always)]
    pub fn at(&self, point: Vec3<R>) -> Vec3<R> {
        self.linear.plus_cross(self.angular, point)
    }

    /// A wrench's torque about `point`.
    #[inline(always)]
    pub fn about(&self, point: Vec3<R>) -> Vec3<R> {
        self.angular.plus_cross(self.linear, point)
    }

    /// The same twist, with `point` as the origin.
    #[inline(always)]
    pub fn twist_about(&self, point: Vec3<R>) -> Self {
        Self::new(self.angular, self.at(point))
    }

    /// The same wrench, with `point` as the origin.
    #[inline(always)]
    pub fn wrench_about(&self, point: Vec3<R>) -> Self {
        Self::new(self.about(point), self.linear)
    }

    #[inline(always)]
    pub fn dot(&self, other: &Self) -> R {
        self.angular.dot(other.angular) + self.linear.dot(other.linear)
    }

    /// The spatial cross product with the twist `other`.
    #[inline(always)]
    pub fn cross_twist(&self, other: &Self) -> Self {
        Self::new(
            self.angular.cross(other.angular),
            self.angular.cross(other.linear).plus_cross(self.linear, other.angular),
        )
    }

    /// The spatial cross product with a wrench.
    #[inline(always)]
    pub fn cross_wrench(&self, other: &Self) -> Self {
        Self::new(
            self.angular.cross(other.angular).plus_cross(self.linear, other.linear),
            self.angular.cross(other.linear),
        )
    }
}

impl<R: Real> Linear<R> for Spatial<R> {
    #[inline(always)]
    fn scaled(self, factor: R) -> Self {
        Self::new(self.angular * factor, self.linear * factor)
    }

    #[inline(always)]
    fn plus(self, other: Self, factor: R) -> Self {
        Self::new(self.angular.plus(other.angular, factor), self.linear.plus(other.linear, factor))
    }
}

/// A rigid body's inertia about the origin.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Inertia<R> {
    pub mass: R,
    /// Its mass times its centre.
    pub moment: Vec3<R>,
    pub rotational: Sym3<R>,
}

impl<R: Real> Inertia<R> {
    #[inline(always)]
    pub fn zero() -> Self {
        Self { mass: R::zero(), moment: Vec3::zero(), rotational: Sym3::of_diagonal(Vec3::zero()) }
    }

    /// The inertia of `mass` at `centre`. `tensor` is about that centre, in the axes of `frame`.
    #[inline(always)]
    pub fn new(mass: R, centre: Vec3<R>, tensor: &Sym3<R>, frame: &Mat3<R>) -> Self {
        let moment = centre * mass;
        let squares = moment.times(centre);
        let diagonal = Vec3::new(squares.y + squares.z, squares.z + squares.x, squares.x + squares.y);
        let off = -moment.times(Vec3::new(centre.y, centre.z, centre.x));
        let parallel_axis = Sym3 { diagonal, off: Vec3::new(off.y, off.z, off.x) };
        Self { mass, moment, rotational: parallel_axis.plus_rotated(tensor, frame) }
    }

    #[inline(always)]
    pub fn apply(&self, twist: &Spatial<R>) -> Spatial<R> {
        Spatial::new(
            self.rotational.apply(twist.angular).plus_cross(self.moment, twist.linear),
            (twist.linear * self.mass).plus_cross(twist.angular, self.moment),
        )
    }
}

/// A symmetric map from twists to wrenches.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Sym6<R> {
    pub angular: Sym3<R>,
    /// The torque for each part of the linear velocity.
    pub mixed: Mat3<R>,
    pub linear: Sym3<R>,
}

impl<R: Real> Sym6<R> {
    #[inline(always)]
    pub fn zero() -> Self {
        let (none, block) = (Vec3::zero(), Sym3::of_diagonal(Vec3::zero()));
        Self { angular: block, mixed: Mat3 { x: none, y: none, z: none }, linear: block }
    }

    #[inline(always)]
    pub fn apply(&self, twist: &Spatial<R>) -> Spatial<R> {
        Spatial::new(
            self.angular.apply(twist.angular) + self.mixed.apply(twist.linear),
            self.linear.apply(twist.linear) + self.mixed.undo(twist.angular),
        )
    }

    #[inline(always)]
    pub fn add_inertia(&mut self, Inertia { mass, moment, rotational }: &Inertia<R>) {
        let Mat3 { x, y, z } = &mut self.mixed;
        (x.y, y.z, z.x) = (x.y + moment.z, y.z + moment.x, z.x + moment.y);
        (y.x, z.y, x.z) = (y.x - moment.z, z.y - moment.x, x.z - moment.y);
        self.angular += *rotational;
        self.linear.diagonal += Vec3::new(*mass, *mass, *mass);
    }

    /// The same, with `point` as the origin.
    #[inline(always)]
    pub fn about(&self, point: Vec3<R>) -> Self {
        let Sym3 { diagonal, off } = self.linear;
        let mixed = Mat3 {
            x: self.mixed.x.plus_cross(Vec3::new(diagonal.x, off.z, off.y), point),
            y: self.mixed.y.plus_cross(Vec3::new(off.z, diagonal.y, off.x), point),
            z: self.mixed.z.plus_cross(Vec3::new(off.y, off.x, diagonal.z), point),
        };
        // Half of the change is from the mean of the mixed parts before and after, and half is the transpose of that.
        let Mat3 { x, y, z } = (self.mixed + mixed).transposed();
        let (x, y, z) = (x.cross(point), y.cross(point), z.cross(point));
        let off = Vec3::new(y.z + z.y, z.x + x.z, x.y + y.x) * R::of(0.5);
        Self { angular: self.angular + Sym3 { diagonal: Vec3::new(x.x, y.y, z.z), off }, mixed, linear: self.linear }
    }

    /// Adds a `stiffness` that acts on the velocity of one `point`.
    #[inline(always)]
    pub fn add_at(&mut self, point: Vec3<R>, stiffness: &Sym3<R>) {
        let Sym3 { diagonal, off } = *stiffness;
        self.linear += *stiffness;
        let mixed = Mat3 {
            x: point.cross(Vec3::new(diagonal.x, off.z, off.y)),
            y: point.cross(Vec3::new(off.z, diagonal.y, off.x)),
            z: point.cross(Vec3::new(off.y, off.x, diagonal.z)),
        };
        self.mixed += mixed;
        let Mat3 { x, y, z } = mixed.transposed();
        let (x, y, z) = (point.cross(x), point.cross(y), point.cross(z));
        self.angular += Sym3 { diagonal: Vec3::new(x.x, y.y, z.z), off: Vec3::new(y.z, z.x, x.y) };
    }

    /// Adds `other` times `factor`, and `a bᵀ` for two pairs whose sum is symmetric.
    #[inline(always)]
    pub fn add_scaled_with_outers(&mut self, other: &Self, factor: R, [[a, b], [c, d]]: &[[Spatial<R>; 2]; 2]) {
        let (angular, linear) = (self.angular.plus(&other.angular, factor), &other.linear);
        self.angular = angular.plus_outer(a.angular, b.angular).plus_outer(c.angular, d.angular);
        let Mat3 { x, y, z } = &mut self.mixed;
        *x = x.plus(other.mixed.x, factor).plus(a.angular, b.linear.x).plus(c.angular, d.linear.x);
        *y = y.plus(other.mixed.y, factor).plus(a.angular, b.linear.y).plus(c.angular, d.linear.y);
        *z = z.plus(other.mixed.z, factor).plus(a.angular, b.linear.z).plus(c.angular, d.linear.z);
        self.linear = self.linear.plus(linear, factor).plus_outer(a.linear, b.linear).plus_outer(c.linear, d.linear);
    }

    /// Adds `a bᵀ`, where the whole sum of such terms is symmetric.
    #[inline(always)]
    pub fn add_outer(&mut self, a: &Spatial<R>, b: &Spatial<R>) {
        let Mat3 { x, y, z } = self.mixed;
        self.angular = self.angular.plus_outer(a.angular, b.angular);
        self.mixed = Mat3 {
            x: x.plus(a.angular, b.linear.x),
            y: y.plus(a.angular, b.linear.y),
            z: z.plus(a.angular, b.linear.z),
        };
        self.linear = self.linear.plus_outer(a.linear, b.linear);
    }
}

macro_rules! part_by_part {
    ($($Type:ident { $($part:ident),* })*) => {$(
        impl<R: Real> Add for $Type<R> {
            type Output = Self;
            #[inline(always)]
            fn add(self, other: Self) -> Self {
                Self { $($part: self.$part + other.$part),* }
            }
        }

        impl<R: Real> Sub for $Type<R> {
            type Output = Self;
            #[inline(always)]
            fn sub(self, other: Self) -> Self {
                Self { $($part: self.$part - other.$part),* }
            }
        }

        impl<R: Real> Neg for $Type<R> {
            type Output = Self;
            #[inline(always)]
            fn neg(self) -> Self {
                Self { $($part: -self.$part),* }
            }
        }

        impl<R: Real> AddAssign for $Type<R> {
            #[inline(always)]
            fn add_assign(&mut self, other: Self) {
                $(self.$part += other.$part;)*
            }
        }

        impl<R: Real> SubAssign for $Type<R> {
            #[inline(always)]
            fn sub_assign(&mut self, other: Self) {
                *self = *self - other;
            }
        }
    )*};
}

part_by_part! {
    Vec3 { x, y, z }
    Mat3 { x, y, z }
    Sym3 { diagonal, off }
    Spatial { angular, linear }
    Inertia { mass, moment, rotational }
    Sym6 { angular, mixed, linear }
}
