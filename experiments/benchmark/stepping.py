"""The stepping that `gaitfront bench` times, in MuJoCo, `mujoco.batch` and MJX. Each gives the work as a function."""

from collections.abc import Callable
from functools import partial

import mujoco
import numpy as np
from mujoco import batch, rollout

SCENARIOS, STEPS, FRAME_SKIP = 64, 100, 5
PHYSICS_STEPS = SCENARIOS * STEPS * FRAME_SKIP
Work = Callable[[], object]


def start_and_controls(model: mujoco.MjModel) -> tuple[mujoco.MjData, np.ndarray]:
    """From the keyframe `home` with controls near its own, if there is one. The solver is given room to converge."""
    model.opt.iterations, model.opt.ls_iterations = max(model.opt.iterations, 50), max(model.opt.ls_iterations, 50)
    data = mujoco.MjData(model)
    low, high = np.where(model.actuator_ctrllimited[:, None], model.actuator_ctrlrange, [-1, 1]).T
    if (home := mujoco.mj_name2id(model, mujoco.mjtObj.mjOBJ_KEY, "home")) >= 0:
        mujoco.mj_resetDataKeyframe(model, data, home)
        low, high = data.ctrl - 0.3, data.ctrl + 0.3
    return data, np.random.default_rng(0).uniform(low, high, (SCENARIOS, STEPS, model.nu))


def in_rollout(model: mujoco.MjModel) -> Work:
    """One thread, with no Python in the loop."""
    (data, controls), spec = start_and_controls(model), mujoco.mjtState.mjSTATE_FULLPHYSICS
    state = np.zeros(mujoco.mj_stateSize(model, spec))
    mujoco.mj_getState(model, data, state, spec)
    return partial(rollout.rollout, model, data, np.tile(state, (SCENARIOS, 1)), controls.repeat(FRAME_SKIP, 1))


def in_batch(model: mujoco.MjModel) -> Work:
    """One thread."""
    data, controls = start_and_controls(model)
    simulations = batch.Batch(model, SCENARIOS, nthread=1)

    def work() -> None:
        simulations.reset()
        simulations.qpos = data.qpos
        for step in range(STEPS):
            simulations.ctrl = controls[:, step]
            simulations.step(nstep=FRAME_SKIP)

    return work


def in_mjx(model: mujoco.MjModel) -> Work:
    """On all cores, compiled beforehand."""
    import jax
    from mujoco import mjx

    data, controls = start_and_controls(model)
    if model.opt.solver == mujoco.mjtSolver.mjSOL_PGS:  # MJX has none.
        model.opt.solver = mujoco.mjtSolver.mjSOL_NEWTON
    device_model, start = mjx.put_model(model), mjx.put_data(model, data)

    def step(state: mjx.Data, ctrl: jax.Array) -> tuple[mjx.Data, None]:
        return mjx.step(device_model, state.replace(ctrl=ctrl)), None

    held = jax.numpy.asarray(controls.repeat(FRAME_SKIP, 1))
    run = jax.jit(jax.vmap(lambda own: jax.lax.scan(step, start, own)[0].qpos)).lower(held).compile()
    return lambda: jax.block_until_ready(run(held))
