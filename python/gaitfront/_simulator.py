"""What the step's PyTorch and JAX operations share: the robot, its names and its own values."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Generic, Literal, TypeVar

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._checks import MOST_THREADS, files, optional_whole, path, whole
from ._flags import Path
from ._progress import tell

Array = TypeVar("Array")

MOST_FRAME_SKIP = 1000
# In kilograms. A body with no mass cannot be given more than this, which leaves room for finite differences.
NEGLIGIBLE_MASS = 1e-4


class BaseSimulator(ABC, Generic[Array]):
    def __init__(
        self,
        robot: Path,
        frame_skip: int = 1,
        *,
        engine: Literal["planar", "spatial"] | None = None,
        threads: int | None = None,
        quiet: bool = False,
    ) -> None:
        """`robot` is an MJCF or URDF file, or a built-in robot. `engine` is by default the fastest for it."""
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

    @abstractmethod
    def _array(self, values: NDArray[np.float64]) -> Array: ...

    @property
    def frame_skip(self) -> int:
        return self._arguments[1]

    @property
    def qpos0(self) -> Array:
        """The positions at which every body is where the file puts it."""
        return self._array(np.array(self._native.qpos0))

    @property
    def keyframes(self) -> dict[str, Array]:
        """The positions of each of the file's keyframes."""
        return {name: self._array(np.array(qpos)) for name, qpos in self._native.keyframes}

    @property
    def body_mass(self) -> Array:
        """The file's masses, beginning with the world's 0."""
        return self._array(np.array(self._masses))

    @property
    def ctrl_range(self) -> Array:
        """`[nu, 2]`: what each control is clamped to. It is infinite where the file has no range."""
        return self._array(np.array([ends for _, ends in self._native.actuators]).reshape(self.nu, 2))

    def _batch(self, shapes: Mapping[str, Sequence[int]]) -> tuple[int, ...]:
        """The leading dimensions that arguments of these shapes broadcast to. `friction_scale` ends in a 1."""
        widths = {"qpos": self.nq, "qvel": self.nv, "ctrl": self.nu}
        widths |= {"body_mass": self.nbody, "friction_scale": 1, "gain_scale": self.nu}
        for name, shape in shapes.items():
            if tuple(shape[-1:]) != (widths[name],):
                raise ValueError(f"{name} must have the shape (batch, {widths[name]}), not {tuple(shape)}")
        try:
            return np.broadcast_shapes(*(tuple(shape[:-1]) for shape in shapes.values()))
        except ValueError:
            given = ", ".join(f"{name} {tuple(shape[:-1])}" for name, shape in shapes.items())
            raise ValueError(f"the batch dimensions do not agree: {given}") from None

    def __reduce__(self) -> tuple[object, ...]:
        robot, frame_skip, engine, threads = self._arguments
        return partial(type(self), engine=engine, threads=threads, quiet=True), (robot, frame_skip)

    def __repr__(self) -> str:
        return f"<Simulator {self._arguments[0]!r} on the {self.engine} engine, {self.dt:g} s a step>"
