"""The physics step as a PyTorch operation.

sim = gaitfront.torch.Simulator("robot.xml", frame_skip=5)
qpos, qvel = sim.step(qpos, qvel, ctrl, body_mass=masses)
"""

from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._checks import MOST_THREADS, extra, files, optional_whole, path, require_finite, require_rotations, whole
from ._flags import Path
from ._progress import tell

with extra("torch"):
    import torch
    from torch import Tensor

__all__ = ["Simulator"]

MOST_FRAME_SKIP = 1000
# In kilograms. A body with no mass cannot be given more than this, which leaves room for finite differences.
NEGLIGIBLE_MASS = 1e-4


class Simulator:
    """Steps a batch of one robot as MuJoCo does, with exact first derivatives. It keeps no state between steps.

    `robot` is an MJCF or URDF file, or a built-in robot. `engine` is by default the fastest that can simulate it.
    Arrays are in MuJoCo's order.
    """

    def __init__(
        self,
        robot: Path,
        frame_skip: int = 1,
        *,
        engine: Literal["planar", "spatial"] | None = None,
        threads: int | None = None,
        quiet: bool = False,
    ) -> None:
        self._arguments = (
            path(robot),
            whole("frame_skip", frame_skip, 1, MOST_FRAME_SKIP),
            engine,
            optional_whole("threads", threads, 1, MOST_THREADS),
        )
        with files(read=(robot,)):
            self._native = _native.Stepper(*self._arguments)
        tell(self._native.notes, quiet)
        names, masses, moves = zip(*self._native.bodies, strict=True)
        self.engine: str = self._native.engine
        self.dt: float = self.frame_skip * self._native.timestep
        """The seconds that a step takes."""
        self.body_names: list[str] = list(names)
        self.joint_names: list[str] = [name for name, *_ in self._native.joints]
        self.jnt_qposadr: list[int] = [first for _, first, _ in self._native.joints]
        self.jnt_dofadr: list[int] = [first for *_, first in self._native.joints]
        self.actuator_names: list[str] = [name for name, _ in self._native.actuators]
        self.nq, self.nv = len(self._native.qpos0), self._native.nv
        self.nu, self.nbody = len(self.actuator_names), len(names)
        self._masses: tuple[float, ...] = masses
        self._moving = [body for body, does in enumerate(moves) if does]

    @property
    def frame_skip(self) -> int:
        return self._arguments[1]

    @property
    def qpos0(self) -> Tensor:
        """The positions at which every body is where the file puts it. This and the next three are in float64."""
        return torch.tensor(self._native.qpos0, dtype=torch.float64)

    @property
    def keyframes(self) -> dict[str, Tensor]:
        """The positions of each of the file's keyframes."""
        return {name: torch.tensor(qpos, dtype=torch.float64) for name, qpos in self._native.keyframes}

    @property
    def body_mass(self) -> Tensor:
        """The file's masses, beginning with the world's 0."""
        return torch.tensor(self._masses, dtype=torch.float64)

    @property
    def ctrl_range(self) -> Tensor:
        """`[nu, 2]`: what each control is clamped to. It is infinite where the file has no range."""
        return torch.tensor([ends for _, ends in self._native.actuators], dtype=torch.float64).reshape(self.nu, 2)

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
        given = {"qpos": (qpos, self.nq), "qvel": (qvel, self.nv), "ctrl": (ctrl, self.nu)}
        parameters = {
            "body_mass": (body_mass, self.nbody),
            "friction_scale": (friction, 1),
            "gain_scale": (gain_scale, self.nu),
        }
        given |= {name: (own, width) for name, (own, width) in parameters.items() if own is not None}
        for name, (tensor, width) in given.items():
            _check(name, tensor, width, qpos)
        require_rotations(qpos.detach().numpy(), self._native.quaternions)
        try:
            batch = np.broadcast_shapes(*(tuple(tensor.shape[:-1]) for tensor, _ in given.values()))
        except ValueError:
            shapes = ", ".join(f"{name} {tuple(tensor.shape[:-1])}" for name, (tensor, _) in given.items())
            raise ValueError(f"the batch dimensions do not agree: {shapes}") from None

        def rows(*tensors: Tensor) -> Tensor:
            joined = torch.cat([own.expand(*batch, own.shape[-1]) for own in tensors], -1)
            return joined.reshape(int(np.prod(batch)), joined.shape[-1])

        factors = [qpos.new_ones(0)]
        if any(own is not None for own, _ in parameters.values()):
            factors = [
                qpos.new_ones(len(self._moving)) if body_mass is None else self._mass_factors(body_mass),
                qpos.new_ones(1) if friction is None else _positive("friction_scale", friction),
                qpos.new_ones(self.nu) if gain_scale is None else gain_scale,
            ]
        after = _Step.apply(self._native, rows(qpos, qvel), rows(ctrl), rows(*factors))
        after = after.reshape(*batch, self.nq + self.nv)
        return after[..., : self.nq], after[..., self.nq :]

    def _mass_factors(self, body_mass: Tensor) -> Tensor:
        own, given = body_mass.new_tensor(self._masses)[self._moving], body_mass[..., self._moving]
        is_refused = torch.where(own > 0, given <= 0, given.abs() > NEGLIGIBLE_MASS)
        if is_refused.any():
            body = self._moving[int(is_refused.nonzero()[0, -1])]
            need = "above 0" if self._masses[body] > 0 else "0, as the file gives that body no inertia to scale"
            raise ValueError(f"body_mass[..., {body}], of `{self.body_names[body]}`, must be {need}")
        return torch.where(own > 0, given / own.where(own > 0, 1), 1)

    def __reduce__(self) -> tuple[object, ...]:
        return _reopen, self._arguments

    def __repr__(self) -> str:
        return f"<Simulator {self._arguments[0]!r} on the {self.engine} engine, {self.dt:g} s a step>"


def _reopen(robot: str, frame_skip: int, engine: Literal["planar", "spatial"] | None, threads: int | None) -> Simulator:
    return Simulator(robot, frame_skip, engine=engine, threads=threads, quiet=True)


def _check(name: str, tensor: object, width: int, first: Tensor) -> None:
    if not isinstance(tensor, Tensor):
        raise TypeError(f"{name} must be a torch.Tensor, not {type(tensor).__name__}")
    if tensor.dtype not in (torch.float32, torch.float64) or tensor.dtype != first.dtype:
        raise TypeError(
            f"the tensors must all be float32 or all be float64, but qpos is {first.dtype} and {name} is {tensor.dtype}"
        )
    if tensor.device.type != "cpu":
        raise ValueError(f"{name} is on {tensor.device}; the simulator runs on the CPU, so give {name}.cpu()")
    if tensor.shape[-1:] != (width,):
        raise ValueError(f"{name} must have the shape (batch, {width}), not {tuple(tensor.shape)}")
    try:
        values = tensor.detach().numpy()
    except RuntimeError as error:
        message = f"{name} has no plain values, as under torch.func; use torch.autograd, and leading dimensions for vmap"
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
    """An operation of its own, so that differentiating it is an error. With `once_differentiable` that can give zeros."""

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
