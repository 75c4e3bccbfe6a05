"""The physics step as a PyTorch operation.

sim = gaitfront.torch.Simulator("robot.xml", frame_skip=5)
qpos, qvel = sim.step(qpos, qvel, ctrl, body_mass=masses)
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._checks import extra, require_finite, require_rotations
from ._simulator import BaseSimulator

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
        body_ipos: Tensor | None = None,
        joint_damping: Tensor | None = None,
        joint_armature: Tensor | None = None,
        joint_frictionloss: Tensor | None = None,
        actuator_kp: Tensor | None = None,
        actuator_kv: Tensor | None = None,
        friction_scale: Tensor | None = None,
        gain_scale: Tensor | None = None,
    ) -> tuple[Tensor, Tensor]:
        """Holds `ctrl` for `frame_skip` physics steps, and returns `qpos` and `qvel`. Every argument has a gradient.

        The tensors are on the CPU, and are all float32 or all float64. Their leading dimensions broadcast.

        - `body_mass`, `[..., nbody]`, with which a body's inertia scales; and `body_ipos`, `[..., nbody, 3]`.
        - `joint_damping`, `joint_armature` and `joint_frictionloss`, with an entry for each joint.
        - `actuator_kp` and `actuator_kv`, `[..., nu]`: each servo's gains at its joint.
        - `friction_scale`, `[...]`: a factor on all friction.
        - `gain_scale`, `[..., nu]`: a factor on each actuator's gain, bias and range of force.

        The softness of contacts and limits follows the bodies and the armature, as after `mj_setConst`.
        A robot that blows up spoils its own row alone, which the next step refuses if it is not finite.
        """
        parameters = {"body_mass": body_mass, "body_ipos": body_ipos, "joint_damping": joint_damping}
        parameters |= {"joint_armature": joint_armature, "joint_frictionloss": joint_frictionloss}
        parameters |= {"actuator_kp": actuator_kp, "actuator_kv": actuator_kv}
        parameters |= {"friction_scale": friction_scale, "gain_scale": gain_scale}
        given = {"qpos": qpos, "qvel": qvel, "ctrl": ctrl}
        given |= {name: own for name, own in parameters.items() if own is not None}
        for name, tensor in given.items():
            _check(name, tensor, qpos)
        batch = self._batch({name: tensor.shape for name, tensor in given.items()})
        require_rotations(qpos.detach().numpy(), self._native.quaternions)

        def rows(name: str) -> Tensor:
            shape = self._shapes[name]
            return given[name].expand((*batch, *shape)).reshape(int(np.prod(batch)), int(np.prod(shape)))

        names = [name for name in given if name in parameters]
        for name in names:
            for entries, need in self._faults(name, _doubles(rows(name))):
                if entries.any():
                    place = f"[..., {np.argwhere(entries)[0, 1]}]" if self._shapes[name] else ""
                    raise ValueError(f"{name}{place} must be {need}")
        states = torch.cat([rows("qpos"), rows("qvel")], -1)
        after = _Step.apply(self._native, names, states, rows("ctrl"), *map(rows, names))
        after = after.reshape(*batch, self.nq + self.nv)
        # Views of a custom operation's result could not be changed in place.
        return after[..., : self.nq].clone(), after[..., self.nq :].clone()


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


def _doubles(tensor: Tensor) -> NDArray[np.float64]:
    return tensor.detach().numpy().astype(np.float64)


class _Step(torch.autograd.Function):
    """From rows of states, controls and parameters to the next states. The backward pass takes the step again."""

    @staticmethod
    def forward(ctx: Any, native: _native.Stepper, names: list[str], *inputs: Tensor) -> Tensor:  # noqa: ANN401
        ctx.step, states = (native, names), inputs[0]
        ctx.save_for_backward(*inputs)
        after = native.forward(([_doubles(own) for own in inputs], names), states.dtype == torch.float64)
        return torch.from_numpy(after).to(states.dtype).reshape(states.shape)

    @staticmethod
    def backward(ctx: Any, of_states: Tensor) -> tuple[Tensor | None, ...]:  # noqa: ANN401
        return None, None, *_PullBack.apply(ctx.step, of_states, *ctx.saved_tensors)


class _PullBack(torch.autograd.Function):
    """An operation of its own, so that differentiating it is an error. `once_differentiable` can give zeros."""

    @staticmethod
    def forward(
        _: object, step: tuple[_native.Stepper, list[str]], of_states: Tensor, *inputs: Tensor
    ) -> tuple[Tensor, ...]:
        (native, names), rows = step, [_doubles(own) for own in inputs]
        flat = native.backward((rows, names), _doubles(of_states), of_states.dtype == torch.float64)
        return tuple(
            torch.from_numpy(own).to(like.dtype).reshape(like.shape) for own, like in zip(flat, inputs, strict=True)
        )

    @staticmethod
    def backward(ctx: Any, *_: Tensor) -> None:  # noqa: ANN401
        raise NotImplementedError(
            "the step has first derivatives in reverse mode only; use torch.autograd.functional.jacobian or vjp"
        )
