//! Collision detection for one pair, in three dimensions and by MuJoCo's rules.
//!
//! Places count from the origin of the first part's link. The derivatives are along: the second link's origin moving
//! forward, and up; the first link turning; the second turning.

use gaitfront_lanes::{Mask, Real, Scalar};

use super::algebra::Vec2;
use super::dual::{Dual, Vec3};
use super::kinematics::Frame;
use super::model::{self, Base, Model};
use crate::softness::Softness;

/// The four edges of the friction pyramid.
pub(super) const ROWS: usize = 4;
/// Parallel capsules touch at two points.
pub(super) const POINTS: usize = 2;
pub(super) const PAIR_ROWS: usize = POINTS * ROWS;
/// The directions of differentiation, as listed above.
pub(super) const DIRECTIONS: usize = 4;
/// Capsules within this angle of parallel touch at both ends of their overlap.
const PARALLEL: f64 = 1e-4;

pub(super) struct Pair<R: Real> {
    pub friction: R,
    pub softness: Softness<R>,
    /// Its geoms, in the description.
    pub geoms: [usize; 2],
    pub(super) links: [usize; 2],
    /// A plane's normal and its offset along that, if the first part is one.
    plane: Option<([R::Scalar; 3], R::Scalar)>,
    parts: [Part<R::Scalar>; 2],
    margin: R::Scalar,
    /// While their centres are further apart than this, they cannot touch.
    reach: R::Scalar,
    file_axes: [[R::Scalar; 3]; 3],
}

#[derive(Default)]
struct Part<T> {
    centre: [T; 3],
    half_axis: [T; 3],
    /// The squared length of `half_axis`, and one over that; for a sphere, both zero.
    square: T,
    inverse_square: T,
    radius: T,
}

pub(super) struct Collision<R, const N: usize> {
    pub depth: Dual<R, N>,
    /// The lanes where there is a second point.
    pub parallel: Mask,
    point: Vec3<R, N>,
    normal: Vec3<R, N>,
}

/// A place or direction in the plane.
pub(super) type Flat<R, const N: usize> = [Dual<R, N>; 2];

impl<R: Real> Pair<R> {
    pub fn new(pair: &model::Pair, model: &Model, link_of_joint: &[usize]) -> Self {
        let (round, length) = (R::Scalar::from_f64, |[x, y, z]: [f64; 3]| x.hypot(y).hypot(z));
        let link = |part: &model::Part| part.joint.map_or(0, |joint| link_of_joint[joint]);
        let part = |part: &model::Part| {
            let ([x, z], square) =
                (part.joint.map_or([0.0; 2], |joint| model.joints[joint].anchor), length(part.half_axis).powi(2));
            Part {
                centre: [part.centre[0] - x, part.centre[1] - z, part.centre[2]].map(round),
                half_axis: part.half_axis.map(round),
                square: round(square),
                inverse_square: round(if square > 0.0 { 1.0 / square } else { 0.0 }),
                radius: round(part.radius),
            }
        };
        let reach = |part: &model::Part| part.radius + length(part.half_axis);
        let (plane, first, first_link, first_reach) = match &pair.base {
            Base::Plane { normal, offset } => (Some((normal.map(round), round(*offset))), Part::default(), 0, 0.0),
            Base::Part(base) => (None, part(base), link(base), reach(base)),
        };
        Self {
            friction: R::of(pair.surface.friction.unwrap_or(0.0)),
            softness: pair.surface.softness.on_lanes(pair.surface.weight_factor(), model.timestep),
            geoms: pair.surface.geoms,
            links: [first_link, link(&pair.part)],
            plane,
            parts: [first, part(&pair.part)],
            margin: round(pair.surface.margin),
            reach: round(first_reach + reach(&pair.part) + pair.surface.margin),
            file_axes: model.file_axes.map(|axis| axis.map(round)),
        }
    }

    /// A quick test that is true if any lane touches. `offset` runs from the first link's origin to the second's.
    #[inline(always)]
    pub(super) fn may_touch(&self, frames: &[Frame<R>], offset: Vec2<R>) -> bool {
        let ([a, b, _], [x, y, _]) = (self.parts[0].centre, self.parts[1].centre);
        let between = offset + Vec2::splat([x, y]).rotated(frames[self.links[1]].heading)
            - Vec2::splat([a, b]).rotated(frames[self.links[0]].heading);
        self.plane.is_some() || between.dot(between).lt(R::splat(self.reach) * R::splat(self.reach)).any()
    }

    /// `vector`, which is fixed in the link on `side`, as that link now lies.
    #[inline(always)]
    fn turned<const N: usize>(&self, frames: &[Frame<R>], side: usize, [x, y, z]: [R::Scalar; 3]) -> Vec3<R, N> {
        let now = Vec2::splat([x, y]).rotated(frames[self.links[side]].heading);
        Vec3([
            Dual::varying(now.x, 2 + side, -now.y),
            Dual::varying(now.y, 2 + side, now.x),
            Dual::constant(R::splat(z)),
        ])
    }

    /// The first or the second point.
    #[inline(always)]
    pub(super) fn collide<const N: usize>(
        &self,
        frames: &[Frame<R>],
        offset: Vec2<R>,
        point: usize,
    ) -> Collision<R, N> {
        const { assert!(N == 0 || N == DIRECTIONS) };
        let ([first, second], [x, y]) = (&self.parts, moving(offset));
        let mut centre = self.turned(frames, 1, second.centre).plus(Vec3([x, y, Dual::of(0.0)]), Dual::of(1.0));
        let mut parallel = Mask::NONE;
        let (normal, distance) = if let Some((normal, offset)) = self.plane {
            (Vec3::splat(normal), Vec3::splat(normal).dot(centre) - Dual::constant(R::splat(offset)))
        } else {
            // The nearest points of the two axes, each from -1 to 1 along its own.
            let (a, b) = (self.turned(frames, 0, first.half_axis), self.turned(frames, 1, second.half_axis));
            let between = centre.plus(self.turned(frames, 0, first.centre), Dual::of(-1.0));
            let (shared, on_a, on_b) = (a.dot(b), a.dot(between), b.dot(between));
            let crossing = a.cross(b).dot(a.cross(b));
            parallel = crossing.value.lt(R::splat(first.square) * R::splat(second.square) * R::of(PARALLEL * PARALLEL));
            let nearest =
                (on_a.times(R::splat(second.square)) - shared * on_b) * crossing.at_least(R::of(1e-18)).recip();
            let side = Dual::of(if point == 0 { -1.0 } else { 1.0 });
            let end = (on_a + shared * side).times(R::splat(first.inverse_square));
            let guess = Dual::select(parallel, end, nearest).clamped();
            let along_b = (shared * guess - on_b).times(R::splat(second.inverse_square)).clamped();
            let along_b = Dual::select(parallel & end.value.within(1.0), side, along_b);
            let along_a = (shared * along_b + on_a).times(R::splat(first.inverse_square)).clamped();
            let along_a = Dual::select(parallel, guess, along_a);
            centre = centre.plus(b, along_b);
            let across = Vec3([Dual::of(0.0), Dual::of(0.0), Dual::of(1.0)]);
            between.plus(b, along_b).plus(a, -along_a).normalised(negligible(), across)
        };
        let gap = distance - Dual::constant(R::splat(first.radius) + R::splat(second.radius));
        let point = centre.plus(normal, gap.times(R::of(-0.5)) - Dual::constant(R::splat(second.radius)));
        Collision { depth: Dual::constant(R::splat(self.margin)) - gap, parallel, point, normal }
    }

    /// The edges of the friction pyramid, as they fall on the plane of motion.
    #[inline(always)]
    pub(super) fn edges<const N: usize>(&self, frames: &[Frame<R>], collision: &Collision<R, N>) -> [Flat<R, N>; ROWS] {
        let (normal, [x, y, z]) = (collision.normal, self.file_axes);
        let hint = match self.plane.is_some() && self.parts[1].square > R::Scalar::default() {
            true => self.turned(frames, 1, self.parts[1].half_axis),
            false => Vec3::select(normal.dot(Vec3::splat(y)).value.within(0.5), Vec3::splat(y), Vec3::splat(z)),
        };
        let (tangent, _) = hint.plus(normal, -hint.dot(normal)).normalised(negligible(), Vec3::splat(x));
        let (friction, other) = (Dual::constant(self.friction), normal.cross(tangent));
        let mut edges = [[Dual::of(0.0); 2]; ROWS];
        for (edge, (along, lean)) in
            edges.iter_mut().zip([(tangent, friction), (tangent, -friction), (other, friction), (other, -friction)])
        {
            let Vec3([x, y, _]) = normal.plus(along, lean);
            *edge = [x, y];
        }
        edges
    }
}

impl<R: Real, const N: usize> Collision<R, N> {
    /// From each link's origin to the point of contact.
    #[inline(always)]
    pub fn arms(&self, offset: Vec2<R>) -> [Flat<R, N>; 2] {
        let (Vec3([x, y, _]), [along, up]) = (self.point, moving(offset));
        [[x, y], [x - along, y - up]]
    }
}

#[inline(always)]
fn moving<R: Real, const N: usize>(offset: Vec2<R>) -> Flat<R, N> {
    [Dual::varying(offset.x, 0, R::of(1.0)), Dual::varying(offset.y, 1, R::of(1.0))]
}

/// A length below this is rounding error.
#[inline(always)]
fn negligible<R: Real>() -> R {
    R::of(64.0 * R::Scalar::EPSILON)
}
