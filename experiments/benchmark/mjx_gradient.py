"""The work of `gaitfront bench` in MJX: both objectives' gradients for a 17-16-16-6 policy, on all cores."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
import mujoco
import numpy as np
from mujoco import mjx

SCENARIOS, STEPS, FRAME_SKIP = 64, 100, 5


def compiled(model: mujoco.MjModel) -> Callable[[], object]:
    model.opt.iterations, model.opt.ls_iterations = 1, 4  # MJX has no reverse mode past one iteration.
    device_model = mjx.put_model(model)
    rest = mjx.make_data(device_model)

    def objectives(layers: list[jax.Array], qpos: jax.Array, qvel: jax.Array, noise: jax.Array) -> jax.Array:
        def control_step(data: mjx.Data, epsilon: jax.Array) -> tuple[mjx.Data, jax.Array]:
            x = jnp.concatenate([data.qpos[1:], data.qvel])
            for weight, bias in layers[:-1]:
                x = jnp.tanh(x @ weight + bias)
            action = jnp.tanh(x @ layers[-1][0] + layers[-1][1] + 0.03 * epsilon)
            after, _ = jax.lax.scan(
                lambda d, _: (mjx.step(device_model, d), None), data.replace(ctrl=action), length=FRAME_SKIP
            )
            return after, jnp.stack([(data.qpos[0] - after.qpos[0]) / 0.05, action @ action])

        _, costs = jax.lax.scan(jax.checkpoint(control_step), rest.replace(qpos=qpos, qvel=qvel), noise)
        return 0.99 ** jnp.arange(STEPS) @ costs

    rng = np.random.default_rng(0)
    layers = [(rng.normal(size=(i, o)) / i**0.5, np.zeros(o)) for i, o in [(17, 16), (16, 16), (16, 6)]]
    scenarios = (
        rng.uniform(-0.1, 0.1, (SCENARIOS, 9)),
        0.1 * rng.normal(size=(SCENARIOS, 9)),
        rng.normal(size=(SCENARIOS, STEPS, 6)),
    )
    jacobian = jax.jit(jax.jacrev(lambda p, *s: jax.vmap(objectives, (None, 0, 0, 0))(p, *s).mean(0)))
    jax.block_until_ready(jacobian(layers, *scenarios))
    return lambda: jax.block_until_ready(jacobian(layers, *scenarios))
