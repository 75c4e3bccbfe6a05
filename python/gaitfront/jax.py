"""The physics step as a JAX operation.

sim = gaitfront.jax.Simulator("robot.xml", frame_skip=5)
qpos, qvel = sim.step(qpos, qvel, ctrl, body_mass=masses)
"""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._checks import LEAST_QUATERNION, extra
from ._simulator import BaseSimulator

with extra("jax"):
    import jax
    import jax.numpy as jnp
    from jax import Array

__all__ = ["Simulator"]

Doubles = NDArray[np.float64]
Inputs = tuple[Array, ...]
# Those of the parameters among the inputs, which follow the states and the controls.
Names = tuple[str, ...]


class Simulator(BaseSimulator[Array]):
    """Steps a batch of one robot as MuJoCo does, under `jit`, `vmap`, `scan` and `grad`."""

    def _array(self, values: Doubles) -> Array:
        return jnp.asarray(values)

    def step(
        self,
        qpos: Array | ArrayLike,
        qvel: Array | ArrayLike,
        ctrl: Array | ArrayLike,
        *,
        body_mass: Array | ArrayLike | None = None,
        body_ipos: Array | ArrayLike | None = None,
        joint_damping: Array | ArrayLike | None = None,
        joint_armature: Array | ArrayLike | None = None,
        joint_frictionloss: Array | ArrayLike | None = None,
        actuator_kp: Array | ArrayLike | None = None,
        actuator_kv: Array | ArrayLike | None = None,
        friction_scale: Array | ArrayLike | None = None,
        gain_scale: Array | ArrayLike | None = None,
    ) -> tuple[Array, Array]:
        """Holds `ctrl` for `frame_skip` physics steps, and returns `qpos` and `qvel`. Every argument has a gradient.

        The arguments are those of `gaitfront.torch.Simulator.step`. It computes in float64 if any of them is.

        Traced code cannot raise an error about a value. So a row comes back as NaN if it holds a number that is not
        finite, a quaternion of zero, or a parameter that is out of its range.
        """
        parameters = {"body_mass": body_mass, "body_ipos": body_ipos, "joint_damping": joint_damping}
        parameters |= {"joint_armature": joint_armature, "joint_frictionloss": joint_frictionloss}
        parameters |= {"actuator_kp": actuator_kp, "actuator_kv": actuator_kv}
        parameters |= {"friction_scale": friction_scale, "gain_scale": gain_scale}
        given = {"qpos": jnp.asarray(qpos), "qvel": jnp.asarray(qvel), "ctrl": jnp.asarray(ctrl)}
        given |= {name: jnp.asarray(own) for name, own in parameters.items() if own is not None}
        dtype = jnp.result_type(*given.values(), float)
        if dtype not in (np.float32, np.float64):
            raise TypeError(f"the arrays must be float32 or float64, not {dtype}")
        batch = self._batch({name: own.shape for name, own in given.items()})

        def rows(name: str) -> Array:
            shape = self._shapes[name]
            return jnp.broadcast_to(given[name], (*batch, *shape)).reshape(*batch, int(np.prod(shape))).astype(dtype)

        names, states = (
            tuple(own for own in given if own in parameters),
            jnp.concatenate([rows("qpos"), rows("qvel")], -1),
        )
        after = _step(self, names, (states, rows("ctrl"), *map(rows, names)))
        return after[..., : self.nq], after[..., self.nq :]


def _on_host(
    sim: Simulator, names: Names, work: Callable[[list[Doubles], bool], Sequence[Doubles]], given: Inputs, like: Inputs
) -> Inputs:
    """Does `work` on the sound rows of `given`, which begins with the inputs. The results are shaped as `like`."""
    widths, dtype = [own.shape[-1] for own in like], like[0].dtype

    def callback(*arrays: ArrayLike) -> tuple[Doubles, ...]:
        doubles = [np.asarray(own).astype(np.float64) for own in arrays]
        is_sound = np.isfinite(np.concatenate(doubles, -1)).all(-1)
        for first in sim._native.quaternions:
            is_sound &= np.abs(doubles[0][..., first : first + 4]).max(-1) >= LEAST_QUATERNION
        for name, rows in zip(names, doubles[2:], strict=False):
            for entries, _ in sim._faults(name, rows):
                is_sound &= ~entries.any(-1)
        results = tuple(np.full((*is_sound.shape, width), np.nan, dtype) for width in widths)
        for result, flat in zip(results, work([own[is_sound] for own in doubles], dtype == np.float64), strict=True):
            result[is_sound] = flat.reshape(is_sound.sum(), result.shape[-1])
        return results

    shapes = tuple(jax.ShapeDtypeStruct(own.shape, dtype) for own in like)  # type: ignore[no-untyped-call]
    # Under `vmap` the whole batch comes in one call, and so fills the lanes.
    return tuple(jax.pure_callback(callback, shapes, *given, vmap_method="broadcast_all"))


def _forward(sim: Simulator, names: Names, inputs: Inputs) -> Array:
    """From states, controls and parameters to the next states."""

    def work(rows: list[Doubles], is_double: bool) -> list[Doubles]:
        return [sim._native.forward((rows, names), is_double)]

    return _on_host(sim, names, work, inputs, inputs[:1])[0]


def _backward(sim: Simulator, names: Names, inputs: Inputs, of_states: Array) -> tuple[Inputs]:
    """Takes the step again, so nothing is kept but its inputs."""

    def work(rows: list[Doubles], is_double: bool) -> list[Doubles]:
        return sim._native.backward((rows[:-1], names), rows[-1], is_double)

    return (_on_host(sim, names, work, (*inputs, of_states), inputs),)


_step = jax.custom_vjp(_forward, nondiff_argnums=(0, 1))
_step.defvjp(lambda sim, names, inputs: (_forward(sim, names, inputs), inputs), _backward)
