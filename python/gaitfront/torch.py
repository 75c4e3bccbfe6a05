"""The physics step as a PyTorch operation.

sim = gaitfront.torch.Simulator("robot.xml", frame_skip=5)
qpos, qvel = sim.step(qpos, qvel, ctrl, body_mass=masses)
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._checks import extra, require_finite, require_rotations
from ._simulator import NEGLIGIBLE_MASS, BaseSimulator

with extra("torch"):
    import torch
    from torch import Tensor

__all__ = ["Simulator"]


class Simulator(BaseSimulator[Tensor]):
    """Steps a batch of one robot as MuJoCo does, with exact first derivatives. It keeps no state between steps.

    Arrays are in MuJoCo's order. The robot's own values, such as `qpos0`, are in float64.
    """

    def _array(self, values: NDArray[np.float64]) -> Tensor:
        return torch.from_numpy(values)

    def step(
        self,
        qpos: Tensor,
        qvel: Tensor,
        ctrl: Tensor,
        *,
        body_mass: Tensor | None = None,
        friction_scale: Tensor | None = None,
        gain_scale: Tensor | None = None,
    ) -> tuple[Tensor, Tensor]:
        """Holds `ctrl` for `frame_skip` physics steps, and returns `qpos` and `qvel`. Every argument has a gradient.

        The tensors are on the CPU, and are all float32 or all float64. Their leading dimensions broadcast.

        - `body_mass`, `[..., nbody]`: a body's inertia scales with its mass, and the softness of contacts and limits
          follows, as after `mj_setConst`.
        - `friction_scale`, `[...]`: a factor on all friction.
        - `gain_scale`, `[..., nu]`: a factor on each actuator's gain, bias and range of force.

        A robot that blows up spoils its own row alone, which the next step refuses if it is not finite.
        """
        friction = friction_scale.unsqueeze(-1) if isinstance(friction_scale, Tensor) else friction_scale
        parameters = {"body_mass": body_mass, "friction_scale": friction, "gain_scale": gain_scale}
        given = {"qpos": qpos, "qvel": qvel, "ctrl": ctrl}
        given |= {name: own for name, own in parameters.items() if own is not None}
        for name, tensor in given.items():
            _check(name, tensor, qpos)
        batch = self._batch({name: tensor.shape for name, tensor in given.items()})
        require_rotations(qpos.detach().numpy(), self._native.quaternions)

        def rows(*tensors: Tensor) -> Tensor:
            joined = torch.cat([own.expand(*batch, own.shape[-1]) for own in tensors], -1)
            return joined.reshape(int(np.prod(batch)), joined.shape[-1])

        factors = [qpos.new_ones(0)]
        if any(own is not None for own in parameters.values()):
            factors = [
                qpos.new_ones(len(self._moving)) if body_mass is None else self._mass_factors(body_mass),
                qpos.new_ones(1) if friction is None else _positive("friction_scale", friction),
                qpos.new_ones(self.nu) if gain_scale is None else gain_scale,
            ]
        after = _Step.apply(self._native, rows(qpos, qvel), rows(ctrl), rows(*factors))
        after = after.reshape(*batch, self.nq + self.nv)
        # Views of a custom operation's result could not be changed in place.
        return after[..., : self.nq].clone(), after[..., self.nq :].clone()

    def _mass_factors(self, body_mass: Tensor) -> Tensor:
        own, given = body_mass.new_tensor(self._masses)[self._moving], body_mass[..., self._moving]
        is_refused = torch.where(own > 0, given <= 0, given.abs() > NEGLIGIBLE_MASS)
        if is_refused.any():
            body = self._moving[int(is_refused.nonzero()[0, -1])]
            need = "above 0" if self._masses[body] > 0 else "0, as the file gives that body no inertia to scale"
            raise ValueError(f"body_mass[..., {body}], of `{self.body_names[body]}`, must be {need}")
        return torch.where(own > 0, given / own.where(own > 0, 1), 1)


def _check(name: str, tensor: object, first: Tensor) -> None:
    if not isinstance(tensor, Tensor):
        raise TypeError(f"{name} must be a torch.Tensor, not {type(tensor).__name__}")
    if tensor.dtype not in (torch.float32, torch.float64) or tensor.dtype != first.dtype:
        raise TypeError(
            f"the tensors must all be float32 or all be float64, but qpos is {first.dtype} and {name} is {tensor.dtype}"
        )
    if tensor.device.type != "cpu":
        raise ValueError(f"{name} is on {tensor.device}; the simulator runs on the CPU, so give {name}.cpu()")
    try:
        values = tensor.detach().numpy()
    except RuntimeError as error:
        message = (
            f"{name} has no plain values, as under torch.func; use torch.autograd, and leading dimensions for vmap"
        )
        raise NotImplementedError(message) from error
    require_finite(name, values)


def _positive(name: str, tensor: Tensor) -> Tensor:
    if (tensor <= 0).any():
        raise ValueError(f"{name} must be above 0, not {tensor.min().item()}")
    return tensor


def _doubles(tensor: Tensor) -> NDArray[np.float64]:
    return tensor.detach().numpy().astype(np.float64)


class _Step(torch.autograd.Function):
    """From rows of states, controls and factors to the next states. The backward pass takes the step again."""

    @staticmethod
    def forward(ctx: Any, native: _native.Stepper, *inputs: Tensor) -> Tensor:  # noqa: ANN401
        ctx.native, states = native, inputs[0]
        ctx.save_for_backward(*inputs)
        after = native.forward([_doubles(own) for own in inputs], states.dtype == torch.float64)
        return torch.from_numpy(after).to(states.dtype).reshape(states.shape)

    @staticmethod
    def backward(ctx: Any, of_states: Tensor) -> tuple[Tensor | None, ...]:  # noqa: ANN401
        return None, *_PullBack.apply(ctx.native, of_states, *ctx.saved_tensors)


class _PullBack(torch.autograd.Function):
    """An operation of its own, so that differentiating it is an error. `once_differentiable` can give zeros."""

    @staticmethod
    def forward(ctx: Any, native: _native.Stepper, of_states: Tensor, *inputs: Tensor) -> tuple[Tensor, ...]:  # noqa: ANN401
        flat = native.backward([_doubles(own) for own in inputs], _doubles(of_states), of_states.dtype == torch.float64)
        return tuple(
            torch.from_numpy(own).to(like.dtype).reshape(like.shape) for own, like in zip(flat, inputs, strict=True)
        )

    @staticmethod
    def backward(ctx: Any, *_: Tensor) -> None:  # noqa: ANN401
        raise NotImplementedError(
            "the step has first derivatives in reverse mode only; use torch.autograd.functional.jacobian or vjp"
        )
