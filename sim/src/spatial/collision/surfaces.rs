//! A point's signed distance from a surface, with the gradient and the Hessian of that.

use gaitfront_lanes::{Mask, Real};

use crate::algebra::{Mat3, Sym3, Vec3, sign};

pub(super) struct Nearest<R> {
    pub distance: R,
    pub normal: Vec3<R>,
    /// `None` where the surface is flat.
    pub curvature: Option<Sym3<R>>,
}

/// Here and below, `offset` goes from the surface's centre to the point.
#[inline(always)]
pub(super) fn on_plane<R: Real>(normal: Vec3<R>, offset: Vec3<R>) -> Nearest<R> {
    Nearest { distance: normal.dot(offset), normal, curvature: None }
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
pub(super) fn on_cylinder<R: Real>(rotation: &Mat3<R>, [radius, half_length]: [R; 2], offset: Vec3<R>) -> Nearest<R> {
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
pub(super) fn on_box<R: Real>(rotation: &Mat3<R>, sides: Vec3<R>, offset: Vec3<R>) -> Nearest<R> {
    let (local, zero, one) = (rotation.undo(offset), R::zero(), R::of(1.0));
    let Vec3 { x, y, z } = local.abs() - sides;

    // A point inside the box gets the nearest face.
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
