"""The physics step as a JAX operation.

sim = gaitfront.jax.Simulator("robot.xml", frame_skip=5)
qpos, qvel = sim.step(qpos, qvel, ctrl, body_mass=masses)
"""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._checks import LEAST_QUATERNION, extra
from ._simulator import NEGLIGIBLE_MASS, BaseSimulator

with extra("jax"):
    import jax
    import jax.numpy as jnp
    from jax import Array

__all__ = ["Simulator"]

Doubles = NDArray[np.float64]
Inputs = tuple[Array, ...]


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
        friction_scale: Array | ArrayLike | None = None,
        gain_scale: Array | ArrayLike | None = None,
    ) -> tuple[Array, Array]:
        """Holds `ctrl` for `frame_skip` physics steps, and returns `qpos` and `qvel`. Every argument has a gradient.

        The arguments are those of `gaitfront.torch.Simulator.step`. It computes in float64 if any of them is.

        Traced code cannot raise an error about a value. So a row comes back as NaN if it holds a number that is not
        finite, a quaternion of zero, or a mass or friction that is not above zero.
        """
        parameters = {"body_mass": body_mass, "friction_scale": friction_scale, "gain_scale": gain_scale}
        given = {"qpos": jnp.asarray(qpos), "qvel": jnp.asarray(qvel), "ctrl": jnp.asarray(ctrl)}
        given |= {name: jnp.asarray(own) for name, own in parameters.items() if own is not None}
        dtype = jnp.result_type(*given.values(), float)
        if dtype not in (np.float32, np.float64):
            raise TypeError(f"the arrays must be float32 or float64, not {dtype}")
        if friction_scale is not None:
            given["friction_scale"] = given["friction_scale"][..., None]
        batch = self._batch({name: own.shape for name, own in given.items()})

        def joined(*arrays: Array) -> Array:
            return jnp.concatenate([jnp.broadcast_to(own, (*batch, own.shape[-1])) for own in arrays], -1, dtype)

        factors = [jnp.ones(0)]
        if any(own is not None for own in parameters.values()):
            friction = given.get("friction_scale", jnp.ones(1))
            factors = [
                jnp.ones(len(self._moving)) if body_mass is None else self._mass_factors(given["body_mass"]),
                friction * jnp.where(friction > 0, 1, jnp.nan),
                given.get("gain_scale", jnp.ones(self.nu)),
            ]
        after = _step(self._native, (joined(given["qpos"], given["qvel"]), joined(given["ctrl"]), joined(*factors)))
        return after[..., : self.nq], after[..., self.nq :]

    def _mass_factors(self, body_mass: Array) -> Array:
        own, given = np.array(self._masses)[self._moving], body_mass[..., np.array(self._moving)]
        is_allowed = jnp.where(own > 0, given > 0, abs(given) <= NEGLIGIBLE_MASS)
        return jnp.where(own > 0, given / np.where(own > 0, own, 1), 1) * jnp.where(is_allowed, 1, jnp.nan)


def _on_host(
    native: _native.Stepper, work: Callable[[list[Doubles], bool], Sequence[Doubles]], given: Inputs, like: Inputs
) -> Inputs:
    """Does `work` on the sound rows of `given`, which begins with the states. The results are shaped as `like`."""
    widths, dtype = [own.shape[-1] for own in like], like[0].dtype

    def callback(*arrays: ArrayLike) -> tuple[Doubles, ...]:
        doubles = [np.asarray(own).astype(np.float64) for own in arrays]
        is_sound = np.isfinite(np.concatenate(doubles, -1)).all(-1)
        for first in native.quaternions:
            is_sound &= np.abs(doubles[0][..., first : first + 4]).max(-1) >= LEAST_QUATERNION
        results = tuple(np.full((*is_sound.shape, width), np.nan, dtype) for width in widths)
        for result, flat in zip(results, work([own[is_sound] for own in doubles], dtype == np.float64), strict=True):
            result[is_sound] = flat.reshape(is_sound.sum(), result.shape[-1])
        return results

    shapes = tuple(jax.ShapeDtypeStruct(own.shape, dtype) for own in like)  # type: ignore[no-untyped-call]
    # Under `vmap` the whole batch comes in one call, and so fills the lanes.
    return tuple(jax.pure_callback(callback, shapes, *given, vmap_method="broadcast_all"))


def _forward(native: _native.Stepper, inputs: Inputs) -> Array:
    """From states, controls and factors to the next states."""
    return _on_host(native, lambda rows, is_double: [native.forward(rows, is_double)], inputs, inputs[:1])[0]


def _backward(native: _native.Stepper, inputs: Inputs, of_states: Array) -> tuple[Inputs]:
    """Takes the step again, so nothing is kept but its inputs."""

    def work(rows: list[Doubles], is_double: bool) -> list[Doubles]:
        return native.backward(rows[:-1], rows[-1], is_double)

    return (_on_host(native, work, (*inputs, of_states), inputs),)


_step = jax.custom_vjp(_forward, nondiff_argnums=(0,))
_step.defvjp(lambda native, inputs: (_forward(native, inputs), inputs), _backward)
