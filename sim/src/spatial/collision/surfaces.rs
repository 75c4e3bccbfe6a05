//! A point's signed distance from a surface, with the gradient and the Hessian of that.

use gaitfront_lanes::{Mask, Real};
use gaitfront_model::{Bumps, HeightField};

use crate::spatial::algebra::{Constant, Mat3, Sym3, Vec3, clamp, sign};
use crate::spatial::model::Surface;

/// Where there is no surface, it is this far away.
const FAR: f64 = 1e6;

pub(super) struct Nearest<R> {
    pub distance: R,
    pub normal: Vec3<R>,
    /// `None` where the surface is flat.
    pub curvature: Option<Sym3<R>>,
}

/// `offset` goes from the surface's centre to the point.
#[inline(always)]
pub(super) fn nearest<R: Real>(surface: &Surface, rotation: &Mat3<R>, offset: Vec3<R>) -> Nearest<R> {
    match surface {
        Surface::Plane => on_plane(rotation.z, offset),
        Surface::Capsule { radius, half_length } => on_capsule(rotation.z, [radius.get(), half_length.get()], offset),
        Surface::Cylinder { radius, half_length } => on_cylinder(rotation, [radius.get(), half_length.get()], offset),
        Surface::Box(sides) => on_box(rotation, sides.get(), offset),
        Surface::Hull(faces) => on_hull(rotation, faces, offset),
        Surface::HeightField(field) => {
            let (distance, normal) = on_height_field(field, rotation.undo(offset));
            Nearest { distance, normal: rotation.apply(normal), curvature: None }
        }
    }
}

#[inline(always)]
pub(super) fn on_plane<R: Real>(normal: Vec3<R>, offset: Vec3<R>) -> Nearest<R> {
    Nearest { distance: normal.dot(offset), normal, curvature: None }
}

#[inline(always)]
pub(super) fn on_capsule<R: Real>(axis: Vec3<R>, [radius, half_length]: [R; 2], offset: Vec3<R>) -> Nearest<R> {
    let (along, at_end) = clamp(axis.dot(offset), -half_length, half_length);
    around_axis(axis, R::ALL.without(at_end), radius, offset.plus(axis, -along))
}

/// `offset` goes from a point of a capsule's axis, which in the lanes of `follows` moves along with the other point.
#[inline(always)]
pub(super) fn around_axis<R: Real>(axis: Vec3<R>, follows: Mask, radius: R, offset: Vec3<R>) -> Nearest<R> {
    let (normal, length, inverse) = offset.normalised(Vec3::of(1.0, 0.0, 0.0));
    let curvature = Sym3::of_diagonal(Vec3::new(inverse, inverse, inverse))
        .plus_outer(normal * -inverse, normal)
        .plus_outer(axis * (-inverse).only(follows), axis);
    Nearest { distance: length - radius, normal, curvature: Some(curvature) }
}

#[inline(always)]
fn on_cylinder<R: Real>(rotation: &Mat3<R>, [radius, half_length]: [R; 2], offset: Vec3<R>) -> Nearest<R> {
    let (height, zero) = (rotation.z.dot(offset), R::zero());
    let ((outward, span, inverse_span), upward) =
        (offset.across(rotation.z).normalised(rotation.x), rotation.z * sign(height));
    let (beside, above) = (span - radius, height.abs() - half_length);
    let (at_rim, at_cap) = (zero.lt(beside) & zero.lt(above), beside.lt(above));
    let to_rim = beside.mul_add(beside, above * above).sqrt();
    let inverse = (R::of(1.0) / to_rim).only(at_rim);
    let of_rim = (outward * (beside * inverse)).plus(upward, above * inverse);
    let normal = Vec3::select(at_rim, of_rim, Vec3::select(at_cap, upward, outward));
    let around = rotation.z.cross(outward);
    let over = normal.cross(around);
    let curvature = Sym3::of_diagonal(Vec3::zero())
        .plus_outer(around * (normal.dot(outward) * inverse_span), around)
        .plus_outer(over * inverse, over);
    Nearest { distance: R::select(at_rim, to_rim, beside.max(above)), normal, curvature: Some(curvature) }
}

#[inline(always)]
fn on_box<R: Real>(rotation: &Mat3<R>, sides: Vec3<R>, offset: Vec3<R>) -> Nearest<R> {
    let (local, zero, one) = (rotation.undo(offset), R::zero(), R::of(1.0));
    let Vec3 { x, y, z } = local.abs() - sides;

    // From within, the nearest face.
    let by_z = x.max(y).lt(z);
    let by_y = x.lt(y).without(by_z);
    let of_face = Vec3::new(one.only(R::ALL.without(by_y | by_z)), one.only(by_y), one.only(by_z));

    let (direction, length, inverse) = Vec3::new(x.max(zero), y.max(zero), z.max(zero)).normalised(of_face);
    let normal = rotation.apply(direction.times(Vec3::new(sign(local.x), sign(local.y), sign(local.z))));
    let curvature = Sym3::of_diagonal(Vec3::zero())
        .plus_outer(rotation.x * inverse.only(zero.lt(x)), rotation.x)
        .plus_outer(rotation.y * inverse.only(zero.lt(y)), rotation.y)
        .plus_outer(rotation.z * inverse.only(zero.lt(z)), rotation.z)
        .plus_outer(normal * -inverse, normal);
    Nearest { distance: length + x.max(y).max(z).min(zero), normal, curvature: Some(curvature) }
}

/// The distance from the furthest face's plane, which beside an edge is a little too short.
#[inline(always)]
fn on_hull<R: Real>(rotation: &Mat3<R>, faces: &[(Vec3<Constant>, Constant)], offset: Vec3<R>) -> Nearest<R> {
    let (local, mut distance, mut normal) = (rotation.undo(offset), R::of(-FAR), Vec3::zero());
    for (own, level) in faces {
        let beyond = own.get().dot(local) - level.get();
        (distance, normal) = (distance.max(beyond), Vec3::select(distance.lt(beyond), own.get(), normal));
    }
    Nearest { distance, normal: rotation.apply(normal), curvature: None }
}

/// The distance from the plane of the triangle beneath each lane's point, and that plane's normal.
#[inline(never)]
fn on_height_field<R: Real>(field: &HeightField, local: Vec3<R>) -> (R, Vec3<R>) {
    let (mut distance, mut normal) = (local.z, local);
    for lane in 0..R::LANES {
        let (height, [along_x, along_y]) = field.at(local.x.get(lane), local.y.get(lane)).unwrap_or((-FAR, [0.0; 2]));
        let rise = 1.0 / (1.0 + along_x * along_x + along_y * along_y).sqrt();
        let above = local.z.get(lane) - height;
        distance.set(lane, if local.z.get(lane) < -field.size[3] { FAR } else { above * rise });
        normal.x.set(lane, -along_x * rise);
        normal.y.set(lane, -along_y * rise);
        normal.z.set(lane, rise);
    }
    (distance, normal)
}

/// The height of each lane's ground beneath a point of the world, from the level floor, and its normal there.
#[inline(never)]
pub(super) fn beneath<R: Real>(bumps: &[Option<Bumps>], point: Vec3<R>) -> (R, Vec3<R>) {
    R::compiled(
        #[inline(always)]
        || {
            let (mut heights, mut normal) = (R::zero(), Vec3::<R>::of(0.0, 0.0, 1.0));
            for (lane, own) in bumps.iter().enumerate() {
                let Some(own) = own else { continue };
                let (height, [along_x, along_y]) = own.at(point.x.get(lane), point.y.get(lane));
                heights.set(lane, height);
                normal.x.set(lane, -along_x);
                normal.y.set(lane, -along_y);
            }
            (heights, normal * (R::of(1.0) / normal.dot(normal).sqrt()))
        },
    )
}
