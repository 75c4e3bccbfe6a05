//! Moving positions along velocities, where quaternions make that more than a sum; and its derivatives.

use gaitfront_lanes::Real;

use super::model::{Model, Motion};
use crate::algebra::Vec3;
use crate::quaternion::{Quaternion, pull_back_exp, pull_back_log, pull_back_rate_of_log, rate_of_log};

/// MuJoCo's `mj_integratePos`.
#[inline(always)]
pub(super) fn integrate<R: Real>(model: &Model, qpos: &[R], qvel: &[R], seconds: R, after: &mut [R]) {
    for link in &model.links {
        let (before, rates, after) = (&qpos[link.qposadr..], &qvel[link.dofs.clone()], &mut after[link.qposadr..]);
        if link.motion == Motion::Ball {
            Quaternion::read(before).then(Quaternion::exp(Vec3::read(rates) * seconds)).write(after);
            continue;
        }
        for (index, rate) in rates.iter().enumerate() {
            after[index] = rate.mul_add(seconds, before[index]);
        }
    }
}

/// Takes `of_after` back through [`integrate`]: adds to `of_qpos`, and writes `of_qvel`. All are in tangent spaces.
#[inline(always)]
pub(super) fn pull_back<R: Real>(
    model: &Model,
    qvel: &[R],
    seconds: R,
    of_after: &[R],
    [of_qpos, of_qvel]: [&mut [R]; 2],
) {
    for link in &model.links {
        if link.motion == Motion::Ball {
            let first = link.dofs.start;
            let (turn, partials) = (Vec3::read(&qvel[first..]) * seconds, Vec3::read(&of_after[first..]));
            Quaternion::exp(turn).rotate(partials).add_to(&mut of_qpos[first..]);
            (pull_back_exp(turn, partials) * seconds).write(&mut of_qvel[first..]);
            continue;
        }
        for dof in link.dofs.clone() {
            (of_qpos[dof], of_qvel[dof]) = (of_qpos[dof] + of_after[dof], of_after[dof] * seconds);
        }
    }
}

/// The Munthe-Kaas correction: the displacement's rate at `qvel`, after `seconds` along `earlier`.
#[inline(always)]
pub(super) fn rates<R: Real>(model: &Model, (earlier, seconds): (&[R], R), qvel: &[R], rates: &mut [R]) {
    rates.copy_from_slice(qvel);
    for first in model.links.iter().filter(|link| link.motion == Motion::Ball).map(|link| link.dofs.start) {
        rate_of_log(Vec3::read(&earlier[first..]) * seconds, Vec3::read(&qvel[first..])).write(&mut rates[first..]);
    }
}

/// Turns derivatives by those rates into those by `qvel`, and writes those by `earlier`.
#[inline(always)]
pub(super) fn pull_back_rates<R: Real>(
    model: &Model,
    (earlier, seconds): (&[R], R),
    qvel: &[R],
    [partials, of_earlier]: [&mut [R]; 2],
) {
    of_earlier.fill(R::zero());
    for first in model.links.iter().filter(|link| link.motion == Motion::Ball).map(|link| link.dofs.start) {
        let (turn, of_rate) = (Vec3::read(&earlier[first..]) * seconds, Vec3::read(&partials[first..]));
        (pull_back_rate_of_log(turn, Vec3::read(&qvel[first..]), of_rate) * seconds).write(&mut of_earlier[first..]);
        pull_back_log(turn, of_rate).write(&mut partials[first..]);
    }
}

/// From derivatives by each entry of `qpos` to those in its tangent space.
#[inline(always)]
pub(super) fn to_tangent<R: Real>(model: &Model, qpos: &[R], partials: &[R], tangent: &mut [R]) {
    for link in &model.links {
        let (of_joint, tangent) = (&partials[link.qposadr..], &mut tangent[link.dofs.clone()]);
        match link.motion {
            Motion::Ball => Quaternion::read(&qpos[link.qposadr..]).to_tangent(of_joint).write(tangent),
            _ => tangent.copy_from_slice(&of_joint[..link.dofs.len()]),
        }
    }
}

/// From derivatives in the tangent space to those by each entry of `qpos`.
#[inline(always)]
pub(super) fn to_coordinates<R: Real>(model: &Model, qpos: &[R], tangent: &[R], partials: &mut [R]) {
    for link in &model.links {
        let (of_joint, tangent) = (&mut partials[link.qposadr..], &tangent[link.dofs.clone()]);
        match link.motion {
            Motion::Ball => {
                // A step normalises the quaternion, so a longer one turns less for the same change.
                let given = &qpos[link.qposadr..];
                let partials = Vec3::read(tangent) * Quaternion::inverse_norm(given);
                Quaternion::read(given).to_coordinates(partials).write(of_joint)
            }
            _ => of_joint[..tangent.len()].copy_from_slice(tangent),
        }
    }
}
