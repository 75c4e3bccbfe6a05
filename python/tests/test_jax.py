import pickle

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax.test_util import check_grads
from recorded_steps import NAMES, QUADRUPED, ROBOTS, steps_in_contact

import gaitfront

jax.config.update("jax_enable_x64", True)


def stepper(robot, frame_skip=1):
    sim = pickle.loads(pickle.dumps(gaitfront.jax.Simulator(robot, frame_skip)))
    return lambda *arrays: jnp.concatenate(sim.step(**dict(zip(NAMES, arrays, strict=False))), -1)


@pytest.mark.parametrize("robot", ROBOTS)
def test_a_step_is_mujocos_however_it_is_traced(robot):
    (inputs, wanted), step = steps_in_contact(robot, 5, 3), stepper(robot, 3)
    for traced in step, jax.jit(step), jax.jit(jax.vmap(step)):
        np.testing.assert_allclose(traced(*inputs), wanted, atol=1e-8)
    singles = step(*(own.astype(np.float32) for own in inputs))
    assert singles.dtype == np.float32
    np.testing.assert_allclose(singles, wanted, atol=5e-3)


@pytest.mark.parametrize("robot", [ROBOTS[0], QUADRUPED])
@pytest.mark.parametrize("given", [3, len(NAMES)], ids=["state and controls", "parameters too"])
def test_a_scanned_rollouts_gradient_is_that_of_finite_differences(robot, given):
    (qpos, qvel, *rest), step = steps_in_contact(robot, 2, 1)[0][:given], stepper(robot)

    def rollout(state, *rest):
        return jax.lax.scan(lambda own, _: (step(*jnp.split(own, [qpos.shape[1]]), *rest), None), state, length=3)[0]

    check_grads(jax.jit(jax.vmap(rollout)), (np.c_[qpos, qvel], *rest), 1, ["rev"], eps=1e-7, atol=1e-4, rtol=1e-4)


def test_a_bad_value_spoils_its_own_row_alone():
    (inputs, wanted), step = steps_in_contact(QUADRUPED, 5, 1), stepper(QUADRUPED)
    qpos, qvel, _, masses, friction, *_ = inputs
    qpos[0, 3:7], qvel[1, 2], masses[2, 1], friction[3] = 0, np.inf, -1, 0
    after = jax.jit(step)(*inputs)
    assert np.isnan(after[:4]).all()
    np.testing.assert_allclose(after[4], wanted[4], atol=1e-8)
    for gradient in jax.grad(lambda own: step(*own).sum())(inputs):
        assert np.isnan(gradient[:4].reshape(4, -1)).any(1).all() and np.isfinite(gradient[4]).all()


def test_mistakes_and_derivatives_that_it_lacks_are_errors():
    (qpos, qvel, ctrl, *_), step = steps_in_contact(ROBOTS[0], 1, 1)[0], stepper(ROBOTS[0])
    with pytest.raises(ValueError, match=r"\(batch, 9\)"):
        step(qpos, ctrl, ctrl)
    with pytest.raises(TypeError, match="complex"):
        step(qpos, 1j * qvel, ctrl)
    assert step(qpos[:0], qvel[:0], ctrl[:0]).shape == (0, 18)
    assert jax.jacrev(step, 2)(qpos[0], qvel[0], ctrl[0]).shape == (18, 6)
    with pytest.raises(TypeError, match="forward-mode"):
        jax.jacfwd(step)(qpos, qvel, ctrl)
    with pytest.raises(ValueError, match="JVP"):
        jax.jacrev(jax.jacrev(step))(qpos, qvel, ctrl)
