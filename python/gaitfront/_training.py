"""The commands that make and open runs."""

import os
import sys
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, SupportsIndex

from . import _native
from ._checks import MOST_THREADS, files, optional_whole
from ._flags import Flags, Path, Time, arguments, span
from ._progress import Callback, Listener, tell
from ._runs import Front, Run, reopen

if TYPE_CHECKING:
    from typing_extensions import Unpack


def train(environment: Path, *, callback: Callback | None = None, quiet: bool = False, **flags: "Unpack[Flags]") -> Run:
    """Trains one solution, evaluates it on held-out scenarios and draws its figures.

    `environment` is a built-in name, a task file or a robot's file. The keywords are the flags of `gaitfront train`.
    `callback` gets a `Progress` now and then; if it returns True, the run is saved and returned unfinished. Ctrl-C
    saves it too, and raises KeyboardInterrupt. What was assumed is printed on standard error, unless `quiet`.
    """
    return Run(_begin(environment, False, flags, Listener(callback, quiet)).folder)


def front(
    environment: Path, *, callback: Callback | None = None, quiet: bool = False, **flags: "Unpack[Flags]"
) -> Front:
    """Trains the whole trade-off, as `train` does one point of it."""
    return Front(_begin(environment, True, flags, Listener(callback, quiet)).folder)


def load(folder: Path) -> Run | Front:
    """Opens a run that Python or the command line made, finished or not."""
    return reopen(folder)


def resume(
    folder: Path,
    *,
    iterations: SupportsIndex | None = None,
    time: Time | None = None,
    threads: SupportsIndex | None = None,
    callback: Callback | None = None,
    quiet: bool = False,
) -> Run | Front:
    """Goes on exactly as if the run had not stopped; or until it has had `iterations` in all, or for `time` more."""
    if isinstance(folder, Run) and folder._point is not None:
        raise ValueError(f"{folder!r} is one point of a front; resume the front, or pick the point and resume that")
    run, count = load(folder)._run, optional_whole("iterations", iterations)
    more, threads = None if time is None else span(time), optional_whole("threads", threads, 1, MOST_THREADS)
    return load(_carry_out(lambda own: run.resume(count, more, threads, own), Listener(callback, quiet)).folder)


def pick(
    folder: Path,
    where: str | Sequence[str] | None = None,
    *,
    point: SupportsIndex | None = None,
    out: Path | None = None,
) -> Run:
    """`Front.pick`, for the front in `folder`."""
    return Front(load(folder)).pick(where, point=point, out=out)


def _begin(environment: Path, is_front: bool, flags: Mapping[str, object], listener: Listener) -> _native.Run:
    words = arguments(environment, flags)
    with files(read=(environment, *map(flags.get, ["robot", "init", "data"])), written=flags.get("out")):
        return _carry_out(lambda own: _native.Run.train(words, is_front, own), listener)


def _carry_out(work: Callable[[Listener], _native.Run], listener: Listener) -> _native.Run:
    try:
        with _candle_on_one_thread():
            run = work(listener)
    except KeyboardInterrupt:
        if listener.progress:
            print(
                f"Saved and stopped. Go on with: gaitfront.resume({str(listener.progress.folder)!r})", file=sys.stderr
            )
        raise
    if run.is_finished:
        tell(run.summary()[1] + run.results()[1], listener.quiet)
    return run


_VARIABLE = "RAYON_NUM_THREADS"
# The threads whose calls rely on that variable, if it is ours.
_relying: set[int] = set()


@contextmanager
def _candle_on_one_thread() -> Iterator[None]:
    """Unless this variable is set, Candle counts the cores at every matrix product. Other libraries read it too."""
    if _relying or _VARIABLE not in os.environ:
        _relying.add(threading.get_ident())
        os.environ.setdefault(_VARIABLE, "1")
    try:
        yield
    finally:
        if threading.get_ident() in _relying:
            _relying.remove(threading.get_ident())
            if not _relying:
                os.environ.pop(_VARIABLE, None)
