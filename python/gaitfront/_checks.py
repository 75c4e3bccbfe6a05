"""Python's usual kinds of error, for what is given to the package."""

import operator
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, SupportsIndex, TypeVar

import numpy as np
from numpy.typing import NDArray

Float = TypeVar("Float", np.float32, np.float64)
MOST_THREADS = 1024
LEAST_QUATERNION = 1e-12


@contextmanager
def extra(name: str) -> Iterator[None]:
    """Around the import of an optional dependency."""
    try:
        yield
    except ModuleNotFoundError as error:
        if error.name != name:
            raise
        message = f"this part of gaitfront needs {name}; install it with: pip install {name}"
        raise ModuleNotFoundError(message, name=name) from None


def path(given: str | bytes | os.PathLike[str]) -> str:
    """With a leading `~` as the home folder, as a shell would have it."""
    return os.path.expanduser(os.fsdecode(given))


@contextmanager
def files(*, read: tuple[object, ...] = (), written: object = None) -> Iterator[None]:
    """Turns a ValueError about one of these paths into the error for a file that is missing, or in the way."""
    try:
        yield
    except ValueError as error:
        if ": it exists already; " in str(error):
            raise FileExistsError(str(error)) from None
        for given, exists in [*((own, False) for own in read), (written, True)]:
            if isinstance(given, str | bytes | os.PathLike) and f"{path(given)}: " in str(error):
                if Path(path(given)).exists() == exists:
                    raise (FileExistsError if exists else FileNotFoundError)(str(error)) from None
        raise


def whole(name: str, value: SupportsIndex, least: int = 0, most: int = 2**63 - 1) -> int:
    try:
        number = operator.index(value)
    except TypeError:
        raise TypeError(f"{name} must be a whole number, not {value!r}") from None
    if not least <= number <= most:
        bounds = f"at least {least}" if most == 2**63 - 1 and number < least else f"from {least} to {most}"
        raise ValueError(f"{name} must be {bounds}, not {number}")
    return number


def optional_whole(name: str, value: SupportsIndex | None, least: int = 0, most: int = 2**63 - 1) -> int | None:
    return None if value is None else whole(name, value, least, most)


def real(name: str, values: Any, dtype: type[Float]) -> NDArray[Float]:  # noqa: ANN401
    """`values` as an array, if they are real numbers."""
    array = np.asarray(values)
    if array.dtype.kind not in "fiu":
        raise TypeError(f"{name} must be real numbers, not {array.dtype}")
    return array.astype(dtype, copy=False)


def table(name: str, values: object, dtype: type[Float], shape: tuple[int, int]) -> NDArray[Float]:
    array = real(name, values, dtype)
    if array.shape != shape:
        raise ValueError(f"{name} must have the shape {shape}, not {array.shape}")
    return array


def require_finite(name: str, array: NDArray[Float]) -> None:
    if not np.isfinite(array).all():
        place = [int(index) for index in np.argwhere(~np.isfinite(array))[0]]
        raise ValueError(f"{name}{place} is {array[tuple(place)]}; give finite numbers")


def require_rotations(qpos: NDArray[Float], quaternions: Sequence[int]) -> None:
    """A quaternion may have any length but none."""
    for first in quaternions:
        if (np.abs(qpos[..., first : first + 4]).max(-1) < LEAST_QUATERNION).any():
            raise ValueError(f"qpos[..., {first}:{first + 4}] is a quaternion, and is zero; upright is [1, 0, 0, 0]")
