//! MuJoCo's Euler step: implicit in joint damping, and moving the positions by the new velocities.

use gaitfront_lanes::{Mask, Real};

use super::algebra::Wrench;
use super::articulated::Load;
use super::robot::Robot;
use super::stage::Stage;
use crate::state::{Cotangent, State};

pub(super) fn step<R: Real>(
    robot: &Robot<R>,
    stage: &mut Stage<R>,
    before: &State<R>,
    after: &mut State<R>,
    ctrl: &[R],
) -> Mask {
    R::compiled(
        #[inline(always)]
        || {
            after.active.copy_from_slice(&before.active);
            let unconverged = stage.accelerate(robot, before, ctrl, &mut after.active);
            solve_damping(robot, stage);
            let timestep = R::splat(robot.timestep);
            for (index, link) in robot.links.iter().enumerate().skip(1) {
                let acceleration = stage.acceleration[index].joint + stage.correction[index].joint;
                let velocity = acceleration.mul_add(timestep * R::splat(link.sign), before.qvel[link.joint]);
                after.qvel[link.joint] = velocity;
                after.qpos[link.joint] = velocity.mul_add(timestep, before.qpos[link.joint]);
            }
            unconverged
        },
    )
}

pub(super) fn linearise<R: Real>(
    robot: &Robot<R>,
    stage: &mut Stage<R>,
    before: &State<R>,
    active: &[Mask],
    ctrl: &[R],
) {
    R::compiled(
        #[inline(always)]
        || {
            stage.linearise(robot, before, ctrl, active);
            solve_damping(robot, stage);
        },
    );
}

pub(super) fn pull_back<R: Real>(robot: &Robot<R>, stage: &mut Stage<R>, cotangent: &mut Cotangent<R>) {
    R::compiled(
        #[inline(always)]
        || {
            let Cotangent { qpos, qvel, ctrl } = cotangent;

            // Position update: qpos + h · qvel.
            for (velocity, position) in qvel.iter_mut().zip(&*qpos) {
                *velocity = position.mul_add(R::splat(robot.timestep), *velocity);
            }

            // Velocity update, through the acceleration.
            stage.solve_multipliers::<true>(robot, qvel);
            stage.add_gradient::<true>(robot, qpos, qvel, ctrl);
        },
    );
}

/// The step solves (M + hB) a' = M a, so the correction a' - a solves (M + hB) x = -hB a.
#[inline(always)]
fn solve_damping<R: Real>(robot: &Robot<R>, stage: &mut Stage<R>) {
    let Stage { frames, acceleration, damped, correction, servo_damping, .. } = stage;
    damped.factorise_and_solve(
        &robot.links,
        frames,
        correction,
        #[inline(always)]
        |index| {
            let link = &robot.links[index];
            let step_damping = link.step_damping + servo_damping[index];
            Load {
                inertia: frames[index].inertia(link),
                wrench: Wrench::zero(),
                joint_inertia: R::splat(link.armature) + step_damping,
                joint_force: -step_damping * acceleration[index].joint,
            }
        },
    );
}
