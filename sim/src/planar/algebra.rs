//! Vectors in the plane, and the motions, wrenches and inertias of a link.
//!
//! A link's quantities are in the world's axes but about the link's own origin. No lever arm then grows with the
//! distance travelled, which is what keeps `f32` accurate.

use std::ops::{Add, AddAssign, Mul, Sub};

use gaitfront_lanes::Real;

/// `y` is up: the world's z.
#[derive(Clone, Copy, Debug)]
pub(super) struct Vec2<R> {
    pub x: R,
    pub y: R,
}

impl<R: Real> Vec2<R> {
    #[inline(always)]
    pub fn zero() -> Self {
        Self { x: R::zero(), y: R::zero() }
    }

    #[inline(always)]
    pub fn splat([x, y]: [R::Scalar; 2]) -> Self {
        Self { x: R::splat(x), y: R::splat(y) }
    }

    /// A quarter turn anticlockwise.
    #[inline(always)]
    pub fn perp(self) -> Self {
        Self { x: -self.y, y: self.x }
    }

    #[inline(always)]
    pub fn dot(self, other: Self) -> R {
        self.x.mul_add(other.x, self.y * other.y)
    }

    /// `self.dot(other) + term`.
    #[inline(always)]
    pub fn dot_add(self, other: Self, term: R) -> R {
        self.x.mul_add(other.x, self.y.mul_add(other.y, term))
    }

    /// The cross product `self × other`, plus `term`.
    #[inline(always)]
    pub fn cross_add(self, other: Self, term: R) -> R {
        self.perp().dot_add(other, term)
    }

    /// `self * factor + term`.
    #[inline(always)]
    pub fn mul_add(self, factor: R, term: Self) -> Self {
        Self { x: self.x.mul_add(factor, term.x), y: self.y.mul_add(factor, term.y) }
    }

    /// Turned by the angle whose cosine and sine are `heading`.
    #[inline(always)]
    pub fn rotated(self, heading: Self) -> Self {
        heading.mul_add(self.x, heading.perp() * self.y)
    }
}

impl<R: Real> Add for Vec2<R> {
    type Output = Self;
    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self { x: self.x + other.x, y: self.y + other.y }
    }
}

impl<R: Real> AddAssign for Vec2<R> {
    #[inline(always)]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl<R: Real> Sub for Vec2<R> {
    type Output = Self;
    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self { x: self.x - other.x, y: self.y - other.y }
    }
}

impl<R: Real> Mul<R> for Vec2<R> {
    type Output = Self;
    #[inline(always)]
    fn mul(self, factor: R) -> Self {
        Self { x: self.x * factor, y: self.y * factor }
    }
}

/// A symmetric 2 × 2 matrix.
#[derive(Clone, Copy, Debug)]
pub(super) struct Sym2<R> {
    pub xx: R,
    pub xy: R,
    pub yy: R,
}

impl<R: Real> Sym2<R> {
    #[inline(always)]
    pub fn diagonal(value: R) -> Self {
        Self { xx: value, xy: R::zero(), yy: value }
    }

    #[inline(always)]
    pub fn times(self, v: Vec2<R>) -> Vec2<R> {
        Vec2 { x: self.xx.mul_add(v.x, self.xy * v.y), y: self.xy.mul_add(v.x, self.yy * v.y) }
    }

    /// `self - a bᵀ`, for parallel `a` and `b`.
    #[inline(always)]
    pub fn minus_outer(self, a: Vec2<R>, b: Vec2<R>) -> Self {
        Self { xx: a.x.neg_mul_add(b.x, self.xx), xy: a.x.neg_mul_add(b.y, self.xy), yy: a.y.neg_mul_add(b.y, self.yy) }
    }
}

/// A velocity or an acceleration of a link.
#[derive(Clone, Copy, Debug)]
pub(super) struct Motion<R> {
    pub angular: R,
    pub linear: Vec2<R>,
}

impl<R: Real> Motion<R> {
    #[inline(always)]
    pub fn zero() -> Self {
        Self { angular: R::zero(), linear: Vec2::zero() }
    }

    /// The linear motion of the point at `arm` from the link's origin.
    #[inline(always)]
    pub fn at(self, arm: Vec2<R>) -> Vec2<R> {
        arm.perp().mul_add(self.angular, self.linear)
    }
}

/// A force with its torque.
#[derive(Clone, Copy, Debug)]
pub(super) struct Wrench<R> {
    pub torque: R,
    pub force: Vec2<R>,
}

impl<R: Real> Wrench<R> {
    #[inline(always)]
    pub fn zero() -> Self {
        Self { torque: R::zero(), force: Vec2::zero() }
    }

    /// Adds `force`, applied at `arm` from the origin.
    #[inline(always)]
    pub fn add_force(&mut self, arm: Vec2<R>, force: Vec2<R>) {
        self.torque = arm.cross_add(force, self.torque);
        self.force += force;
    }

    /// Adds `other`, which is about the point at `arm` from the origin.
    #[inline(always)]
    pub fn add_from(&mut self, arm: Vec2<R>, other: Self) {
        self.add_force(arm, other.force);
        self.torque += other.torque;
    }
}

/// The symmetric map from an acceleration to the wrench that it takes.
#[derive(Clone, Copy, Debug)]
pub(super) struct Inertia<R> {
    pub angular: R,
    pub coupling: Vec2<R>,
    pub linear: Sym2<R>,
}

impl<R: Real> Inertia<R> {
    pub fn zero() -> Self {
        Self { angular: R::zero(), coupling: Vec2::zero(), linear: Sym2::diagonal(R::zero()) }
    }

    /// Adds a point at `arm` from the origin that resists acceleration by the matrix `linear`.
    #[inline(always)]
    pub fn add_point(&mut self, arm: Vec2<R>, linear: Sym2<R>) {
        let coupling = linear.times(arm.perp());
        self.angular = arm.cross_add(coupling, self.angular);
        self.coupling += coupling;
        self.linear =
            Sym2 { xx: self.linear.xx + linear.xx, xy: self.linear.xy + linear.xy, yy: self.linear.yy + linear.yy };
    }

    /// Adds `other`, which is about the point at `arm` from the origin.
    #[inline(always)]
    pub fn add_from(&mut self, arm: Vec2<R>, other: Self) {
        self.angular += arm.cross_add(other.coupling + other.coupling, other.angular);
        self.coupling += other.coupling;
        self.add_point(arm, other.linear);
    }
}
