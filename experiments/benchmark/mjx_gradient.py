"""Times gaitfront, MuJoCo and MJX in turn on the same work, and prints the ratios. Run nothing else meanwhile."""

import argparse
import json
import os
import subprocess
import time
from collections.abc import Callable
from pathlib import Path

import mujoco
import numpy as np
from mujoco import rollout

mujoco.set_mju_user_warning(lambda _: None)
ROOT = Path(__file__).resolve().parent.parent
SCENARIOS, STEPS, FRAME_SKIP = 64, 100, 5


def median_seconds(work: Callable[[], object], runs: int) -> float:
    work()
    times = []
    for _ in range(runs):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return float(np.median(times))


def bench(*flags: str) -> dict[str, float]:
    binary = os.environ.get("GAITFRONT", ROOT / "target/release/gaitfront")
    return json.loads(subprocess.check_output([binary, "bench", "--json", *flags]))


def mujoco_steps_per_second(model: mujoco.MjModel) -> float:
    """One thread, with no Python in the loop."""
    data, spec = mujoco.MjData(model), mujoco.mjtState.mjSTATE_FULLPHYSICS
    state = np.zeros(mujoco.mj_stateSize(model, spec))
    mujoco.mj_getState(model, data, state, spec)
    controls = np.random.default_rng(0).uniform(-1, 1, (SCENARIOS, STEPS, model.nu)).repeat(FRAME_SKIP, 1)
    seconds = median_seconds(lambda: rollout.rollout(model, data, np.tile(state, (SCENARIOS, 1)), controls), 7)
    return SCENARIOS * STEPS * FRAME_SKIP / seconds


def mjx_jacobian_seconds(model: mujoco.MjModel) -> float:
    """Both objectives' gradients for a 17-16-16-6 policy, on all cores, without the time to compile."""
    import jax
    import jax.numpy as jnp
    from mujoco import mjx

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
    return median_seconds(lambda: jax.block_until_ready(jacobian(layers, *scenarios)), 3)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--mjx", action="store_true", help="also time MJX (needs mujoco-mjx; about two minutes)")
    with_mjx = parser.parse_args().mjx
    model = mujoco.MjModel.from_xml_path(str(ROOT / "assets/robots/cheetah.xml"))
    ours, theirs = bench("--threads", "1")["steps_per_second"], mujoco_steps_per_second(model)
    print(f"steps per second, one thread: gaitfront {ours:,.0f}, MuJoCo {theirs:,.0f}: {ours / theirs:.1f} times")
    if with_mjx:
        ours, theirs = bench()["jacobian_seconds"], mjx_jacobian_seconds(model)
        print(f"both gradients, all cores: gaitfront {ours:.4f} s, MJX {theirs:.2f} s: {theirs / ours:.0f} times")


if __name__ == "__main__":
    main()
