//! Quaternions on lanes, and the maps between them and rotation vectors, with their derivatives.

use gaitfront_lanes::Real;

use crate::algebra::{Mat3, Vec3, sign};

/// Below this squared angle, series replace ratios that would lose their digits.
const SMALL_SQUARE: f64 = 0.01;
/// Keeps an angle away from zero, where it is divided by.
const LEAST_SQUARE: f64 = 1e-24;

#[derive(Clone, Copy)]
pub(crate) struct Quaternion<R> {
    pub w: R,
    pub vector: Vec3<R>,
}

impl<R: Real> Quaternion<R> {
    /// The first four of `values`, normalised.
    #[inline(always)]
    pub fn read(values: &[R]) -> Self {
        let inverse = Self::inverse_norm(values);
        Self { w: values[0] * inverse, vector: Vec3::read(&values[1..]) * inverse }
    }

    #[inline(always)]
    pub fn inverse_norm(values: &[R]) -> R {
        let (w, vector) = (values[0], Vec3::read(&values[1..]));
        R::of(1.0) / w.mul_add(w, vector.dot(vector)).sqrt()
    }

    #[inline(always)]
    pub fn write(self, values: &mut [R]) {
        values[0] = self.w;
        self.vector.write(&mut values[1..]);
    }

    #[inline(always)]
    pub fn inverse(self) -> Self {
        Self { w: self.w, vector: -self.vector }
    }

    /// This rotation, and then `local` within its frame.
    #[inline(always)]
    pub fn then(self, local: Self) -> Self {
        Self {
            w: self.w * local.w - self.vector.dot(local.vector),
            vector: (local.vector * self.w).plus(self.vector, local.w).plus_cross(self.vector, local.vector),
        }
    }

    #[inline(always)]
    pub fn rotate(self, vector: Vec3<R>) -> Vec3<R> {
        let twice = self.vector.cross(vector) * R::of(2.0);
        vector.plus(twice, self.w).plus_cross(self.vector, twice)
    }

    #[inline(always)]
    pub fn matrix(self) -> Mat3<R> {
        let (Vec3 { x, y, z }, twice) = (self.vector, self.vector + self.vector);
        let (turn, diagonal) = (twice * self.w, R::of(1.0) - twice.dot(self.vector));
        Mat3 {
            x: Vec3::new(diagonal, turn.z, -turn.y).plus(twice, x),
            y: Vec3::new(-turn.z, diagonal, turn.x).plus(twice, y),
            z: Vec3::new(turn.y, -turn.x, diagonal).plus(twice, z),
        }
    }

    #[inline(always)]
    pub fn exp(turn: Vec3<R>) -> Self {
        let angle = (turn.dot(turn) + R::of(LEAST_SQUARE)).sqrt();
        let (sin, cos) = (angle * R::of(0.5)).sin_cos();
        Self { w: cos, vector: turn * (sin / angle) }
    }

    /// The rotation vector, of at most half a turn.
    #[inline(always)]
    pub fn log(self) -> Vec3<R> {
        let sin = (self.vector.dot(self.vector) + R::of(LEAST_SQUARE)).sqrt();
        self.vector * (sin.atan2(self.w.abs()) * R::of(2.0) * sign(self.w) / sin)
    }

    /// From derivatives by its four numbers to those by a small turn in its own frame.
    #[inline(always)]
    pub fn to_tangent(self, partials: &[R]) -> Vec3<R> {
        self.inverse().then(Self { w: partials[0], vector: Vec3::read(&partials[1..]) }).vector * R::of(0.5)
    }

    /// From derivatives by a small turn in its own frame to those by its four numbers.
    #[inline(always)]
    pub fn to_coordinates(self, partials: Vec3<R>) -> Self {
        self.then(Self { w: R::zero(), vector: partials * R::of(2.0) })
    }
}

/// From derivatives by a small turn after `exp(turn)` to those by `turn`.
#[inline(always)]
pub(crate) fn pull_back_exp<R: Real>(turn: Vec3<R>, partials: Vec3<R>) -> Vec3<R> {
    let square = turn.dot(turn) + R::of(LEAST_SQUARE);
    let angle = square.sqrt();
    let (sin, cos) = (angle * R::of(0.5)).sin_cos();
    let first = sin * sin * R::of(2.0) / square;
    let series = square.mul_add(square.mul_add(R::of(1.0 / 5040.0), R::of(-1.0 / 120.0)), R::of(1.0 / 6.0));
    let second =
        R::select(square.lt(R::of(SMALL_SQUARE)), series, (R::of(1.0) - sin * cos * R::of(2.0) / angle) / square);
    let once = turn.cross(partials);
    partials.plus(once, first).plus(turn.cross(once), second)
}

/// From derivatives by `turn`, a rotation's `log`, to those by a small turn after that rotation.
#[inline(always)]
pub(crate) fn pull_back_log<R: Real>(turn: Vec3<R>, partials: Vec3<R>) -> Vec3<R> {
    let once = turn.cross(partials);
    partials.plus(once, R::of(-0.5)).plus(turn.cross(once), second_order(turn.dot(turn)))
}

/// The rate of `turn`, a rotation's `log`, at the angular velocity `omega` in that rotation's frame.
#[inline(always)]
pub(crate) fn rate_of_log<R: Real>(turn: Vec3<R>, omega: Vec3<R>) -> Vec3<R> {
    pull_back_log(-turn, omega)
}

/// From derivatives by [`rate_of_log`] to those by its `turn`.
#[inline(always)]
pub(crate) fn pull_back_rate_of_log<R: Real>(turn: Vec3<R>, omega: Vec3<R>, partials: Vec3<R>) -> Vec3<R> {
    let (square, along, partial_along) = (turn.dot(turn), turn.dot(omega), turn.dot(partials));
    let second = second_order(square);
    let twice_derivative =
        square.mul_add(square.mul_add(R::of(1.0 / 201_600.0), R::of(1.0 / 7560.0)), R::of(1.0 / 360.0));
    let of_turn = twice_derivative * (along * partial_along - square * omega.dot(partials))
        - second * R::of(2.0) * omega.dot(partials);
    (omega.cross(partials) * R::of(0.5))
        .plus(partials, second * along)
        .plus(omega, second * partial_along)
        .plus(turn, of_turn)
}

/// The factor on the double cross product in the derivative of `log`, by the squared angle.
#[inline(always)]
fn second_order<R: Real>(square: R) -> R {
    let series = square.mul_add(square.mul_add(R::of(1.0 / 30240.0), R::of(1.0 / 720.0)), R::of(1.0 / 12.0));
    let half = square.sqrt() * R::of(0.5);
    let (sin, cos) = half.sin_cos();
    R::select(square.lt(R::of(SMALL_SQUARE)), series, (R::of(1.0) - half * cos / sin) / square)
}
