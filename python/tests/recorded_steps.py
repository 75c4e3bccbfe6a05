"""Steps taken by MuJoCo, for the tests of the differentiable operations."""

from pathlib import Path

import mujoco
import numpy as np
from conftest import gymnasium_file

QUADRUPED = str(Path(__file__).parents[2] / "assets/robots/quadruped.xml")
# Motors on a planar robot with Euler's step, and with RK4; motors in three dimensions; and servos.
ROBOTS = [gymnasium_file("half_cheetah"), gymnasium_file("hopper"), gymnasium_file("ant"), QUADRUPED]
NAMES = ["qpos", "qvel", "ctrl", "body_mass", "friction_scale", "gain_scale"]
NAMES += ["body_ipos", "joint_damping", "joint_armature", "joint_frictionloss", "actuator_kp", "actuator_kv"]
# Later kinds of constraint are contacts.
LAST_LIMIT = int(mujoco.mjtConstraint.mjCNSTR_LIMIT_TENDON)


def worn(model):
    return model.dof_damping, model.dof_armature, model.dof_frictionloss


def steps_in_contact(robot, rows, frame_skip):
    """Inputs of steps that begin in contact, each on its own variation of the robot, and MuJoCo's state after each."""
    rng, inputs, after = np.random.default_rng(0), [], []
    for _ in range(rows):
        model = mujoco.MjModel.from_xml_path(robot)
        model.opt.iterations, model.opt.tolerance = 100, 1e-14
        masses, friction, gains = (rng.uniform(0.7, 1.3, size) for size in (model.nbody, None, model.nu))
        model.body_mass *= masses
        model.body_inertia *= masses[:, None]
        model.geom_friction *= friction
        model.body_ipos[1:] += rng.uniform(-0.02, 0.02, (model.nbody - 1, 3))
        # MuJoCo passes over the offset of a centre of mass that the file puts at its body's origin.
        model.body_sameframe, model.geom_sameframe = 0, 0
        joints = [rng.uniform(0.01, 0.1, model.njnt) + own[model.jnt_dofadr] for own in worn(model)]
        for values, of_joints in zip(worn(model), joints, strict=True):
            values[:] = of_joints[model.dof_jntid]
        kp, kv = -model.actuator_biasprm[:, 1:3].T * rng.uniform(0.7, 1.3, (2, model.nu))
        model.actuator_gainprm[kp > 0, 0], model.actuator_biasprm[:, 1:3] = kp[kp > 0], np.c_[-kp, -kv]
        for values in model.actuator_gainprm, model.actuator_biasprm, model.actuator_forcerange:
            values *= gains[:, None]
        data = mujoco.MjData(model)
        mujoco.mj_setConst(model, data)
        mujoco.mj_resetDataKeyframe(model, data, 0)
        idle = data.ctrl.copy()
        while data.time < 0.3 or not data.efc_force[data.efc_type > LAST_LIMIT].any():
            data.ctrl = idle + rng.uniform(-0.3, 0.3, model.nu)
            mujoco.mj_step(model, data, 3)
        inputs.append([data.qpos.copy(), data.qvel.copy(), data.ctrl.copy(), model.body_mass.copy(), friction, gains])
        inputs[-1] += [model.body_ipos.copy(), *joints, kp, kv]
        mujoco.mj_step(model, data, frame_skip)
        after.append(np.r_[data.qpos, data.qvel])
    return [np.array(own) for own in zip(*inputs, strict=True)], np.array(after)
