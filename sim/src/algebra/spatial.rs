//! Spatial algebra: twists, wrenches and inertias, in the world's axes and about their tree's origin.

use gaitfront_lanes::Real;

use super::numbers::Linear;
use super::vectors::{Mat3, Sym3, Vec3};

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
