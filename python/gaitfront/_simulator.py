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
# What has to be 0, or 0 or more, may be off by this much, which leaves room for finite differences.
NEGLIGIBLE = 1e-4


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
        names, moves = zip(*self._native.bodies, strict=True)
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
        self._moves = np.array(moves)
        self._own = {name: np.array(values) for name, values in self._native.parameters}
        self._shapes = {name: values.shape for name, values in self._own.items()}
        self._shapes |= {"qpos": (self.nq,), "qvel": (self.nv,), "ctrl": (self.nu,)}
        self._shapes |= {"body_ipos": (self.nbody, 3), "friction_scale": ()}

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
        return self._in_file("body_mass")

    @property
    def body_ipos(self) -> Array:
        """`[nbody, 3]`: the file's centres of mass, each in its body's frame."""
        return self._in_file("body_ipos")

    @property
    def joint_damping(self) -> Array:
        return self._in_file("joint_damping")

    @property
    def joint_armature(self) -> Array:
        return self._in_file("joint_armature")

    @property
    def joint_frictionloss(self) -> Array:
        return self._in_file("joint_frictionloss")

    @property
    def actuator_kp(self) -> Array:
        """Each servo's stiffness at its joint. A torque motor's is 0."""
        return self._in_file("actuator_kp")

    @property
    def actuator_kv(self) -> Array:
        """Each servo's damping at its joint. A torque motor's is 0."""
        return self._in_file("actuator_kv")

    @property
    def ctrl_range(self) -> Array:
        """`[nu, 2]`: what each control is clamped to. It is infinite where the file has no range."""
        return self._array(np.array([ends for _, ends in self._native.actuators]).reshape(self.nu, 2))

    def _in_file(self, name: str) -> Array:
        return self._array(self._own[name].reshape(self._shapes[name]).copy())

    def _batch(self, shapes: Mapping[str, Sequence[int]]) -> tuple[int, ...]:
        """The leading dimensions that arguments of these shapes broadcast to."""
        leading = {name: tuple(shape[: len(shape) - len(self._shapes[name])]) for name, shape in shapes.items()}
        for name, shape in shapes.items():
            if leading[name] + self._shapes[name] != tuple(shape):
                wanted = ", ".join(map(str, self._shapes[name]))
                raise ValueError(f"{name} must have the shape (batch, {wanted}), not {tuple(shape)}")
        try:
            return np.broadcast_shapes(*leading.values())
        except ValueError:
            given = ", ".join(f"{name} {shape}" for name, shape in leading.items())
            raise ValueError(f"the batch dimensions do not agree: {given}") from None

    def _faults(self, name: str, rows: NDArray[np.float64]) -> list[tuple[NDArray[np.bool_], str]]:
        """The entries in these rows of a parameter that break each of its rules, with what they must be."""
        own = self._own[name]
        if name == "body_mass":
            weightless = "0, as the file gives that body no inertia to scale"
            return [
                (self._moves & (own > 0) & (rows <= 0), "above 0"),
                (self._moves & (own == 0) & (abs(rows) > NEGLIGIBLE), weightless),
            ]
        if name.startswith("actuator_"):
            has_gain = (own != 0) | (self._own["actuator_kp"] != 0)
            return [(~has_gain & (abs(rows) > NEGLIGIBLE), "0, as that actuator has no such gain")]
        if name.startswith("joint_"):
            return [(rows < -NEGLIGIBLE, "0 or more")]
        return [(rows <= 0, "above 0")] if name == "friction_scale" else []

    def __reduce__(self) -> tuple[object, ...]:
        robot, frame_skip, engine, threads = self._arguments
        return partial(type(self), engine=engine, threads=threads, quiet=True), (robot, frame_skip)

    def __repr__(self) -> str:
        return f"<Simulator {self._arguments[0]!r} on the {self.engine} engine, {self.dt:g} s a step>"
