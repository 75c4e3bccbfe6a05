"""Runs, which are the command line's folders."""

import html
import json
import pathlib
import tempfile
from collections.abc import Callable, Iterator, Sequence
from typing import Any, SupportsIndex, TypeVar, cast, overload

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._checks import files, optional_whole, path, whole
from ._flags import Engine, Path, Settings, assignments
from ._policy import Policy
from ._progress import tell
from ._scores import Limit, Scores, read_points, read_scores

MOST_SCENARIOS = 1_000_000
Kept = TypeVar("Kept")


class _Stored:
    """What a run of one solution and a front have in common."""

    def __init__(self, folder: Path, point: int | None = None) -> None:
        # Absolute, so that it outlasts a change of the working folder.
        self._folder, self._point = pathlib.Path(folder).absolute(), point
        self._kept: dict[str, object] = {}
        self._version: tuple[int, int] | None = None

    def _keep(self, name: str, make: Callable[[], Kept]) -> Kept:
        """What `make` gives, which is kept until the run is trained further."""
        try:
            status = (self._folder / "summary.json").stat()
            version = status.st_mtime_ns, status.st_size
        except OSError:
            version = None
        if version != self._version:
            self._kept, self._version = {}, version
        if name not in self._kept:
            self._kept[name] = make()
        return cast(Kept, self._kept[name])

    @property
    def _run(self) -> _native.Run:
        return self._keep("native", lambda: _opened(self._folder, self._point))

    @property
    def folder(self) -> pathlib.Path:
        return self._folder

    def __fspath__(self) -> str:
        return str(self.folder)

    @property
    def finished(self) -> bool:
        """Whether training has ended. If not, `gaitfront.resume` goes on with it."""
        return self._run.is_finished

    @property
    def summary(self) -> dict[str, Any]:
        """`summary.json`, with `iterations`, `seconds` and `stopped_by`."""
        return dict(json.loads(self._run.summary()[0]))

    @property
    def curves(self) -> dict[str, NDArray[np.float64]]:
        """The columns of `metrics.csv`, such as `iteration` and `validation_speed`. An empty cell is NaN."""
        return dict(self._run.curves())

    def export(
        self, out: Path, *, target: str | None = None, motor_order: Sequence[str] = (), force: bool = False
    ) -> list[pathlib.Path]:
        """Writes each policy as ONNX, or plain weights as CSV, in a folder.

        With a `target`, "unitree_rl_lab" or "c", it writes one policy for that controller. `motor_order` then names the
        motors' joints in the robot's order, which by default is that of the file's actuators.
        """
        if isinstance(motor_order, str):
            raise TypeError("motor_order must be a list of joints' names, not one string")
        if len(motor_order) and target is None:
            raise ValueError('motor_order needs a target, "unitree_rl_lab" or "c"')
        with files():
            written, warnings = self._run.export(path(out), force, target, list(motor_order))
        tell(warnings, quiet=False)
        return written

    def export_dial(self, out: Path, *, force: bool = False) -> list[pathlib.Path]:
        """Writes a robot's whole front as one ONNX policy, whose last input is the place on it, and a table of that."""
        with files():
            written, warnings = self._run.export_dial(path(out), force)
        tell(warnings, quiet=False)
        return written

    def plot(self, out: Path, *, force: bool = False) -> list[pathlib.Path]:
        """Draws the curves, or the front, as a `.svg`, `.png` or `.pdf` file."""
        with files(written=out):
            return self._run.plot(path(out), force)

    def render(self, out: Path, *, force: bool = False) -> pathlib.Path:
        """Animates the gait as a `.gif` file, or as `.mp4` if ffmpeg is installed."""
        with files(written=out):
            return self._run.render(path(out), force)

    def report(self, out: Path, *, force: bool = False) -> pathlib.Path:
        """Writes the whole run as one `.html` page. A notebook shows that page for the run itself."""
        with files(written=out):
            return self._run.report(path(out), force)

    def _repr_html_(self) -> str:
        with tempfile.TemporaryDirectory() as folder:
            page = self.folder / "report.html"
            if not (self.finished and page.exists()):
                page = self.report(pathlib.Path(folder, page.name))
            text = html.escape(page.read_text(encoding="utf-8"))
        style = "width: 100%; height: 900px; border: 0"
        return f'<iframe sandbox="allow-scripts" style="{style}" srcdoc="{text}"></iframe>'

    def __repr__(self) -> str:
        point = "" if self._point is None else f", point {self._point}"
        return f"<{type(self).__name__} {str(self.folder)!r}{point}{'' if self.finished else ', unfinished'}>"

    def __reduce__(self) -> tuple[object, ...]:
        return type(self), (self._folder, self._point)

    def _under(self, settings: Settings | None) -> _native.Run:
        return self._run.under(list(assignments(settings or {})))

    def _evaluate(
        self, scenarios: SupportsIndex | None, engine: Engine | None, settings: Settings | None
    ) -> dict[str, Any]:
        run = self._under(settings)
        run = run if engine is None else run.on(engine)
        return _reported(run.evaluate(optional_whole("scenarios", scenarios, 1, MOST_SCENARIOS)))


def _reported(result: tuple[str, list[str]]) -> dict[str, Any]:
    tell(result[1], quiet=False)
    return dict(json.loads(result[0]))


class Run(_Stored):
    """One solution: what `train` and `pick` give."""

    @property
    def scores(self) -> Scores:
        """Its held-out figures. Those of a front's point, or of an unfinished run's best weights, are measured now."""
        is_stored = self.finished and self._point is None
        return self._keep("scores", lambda: read_scores(self.summary if is_stored else _reported(self._run.results())))

    @property
    def metrics(self) -> dict[str, float]:
        """Held-out means, such as `speed` in m/s and `fall_rate`."""
        return self.scores.metrics

    @property
    def limits(self) -> list[Limit]:
        return self.scores.limits

    @property
    def policy(self) -> Policy:
        """The robot's policy: `run.policy(obs)`."""
        return self._keep("policy", lambda: Policy(self._run))

    @property
    def weights(self) -> NDArray[np.float64]:
        """The solution as one vector, such as a linear model's weights or a test problem's point."""
        return self._run.weights()

    def trajectory(self, scenario: SupportsIndex = 0) -> dict[str, NDArray[np.float64]]:
        """A held-out episode: `time`, and each position, velocity, action, objective, command and force."""
        return dict(self._run.trajectory(whole("scenario", scenario)))

    def evaluate(
        self, *, scenarios: SupportsIndex | None = None, engine: Engine | None = None, set: Settings | None = None
    ) -> Scores:
        """Measures it again, perhaps on another engine or under other settings, as in `{"task.mass_scale": 1.2}`."""
        return read_scores(self._evaluate(scenarios, engine, set))

    def check(self, *, set: Settings | None = None) -> dict[str, Any]:
        """What `gaitfront check --json` prints: whether it has `passed`, its `failures`, `joints` and `margins`."""
        return dict(json.loads(self._under(set).check()))


class Front(_Stored):
    """The whole trade-off. `front[3]` is a point as a `Run`, with nothing written."""

    @property
    def _results(self) -> dict[str, Any]:
        return self._keep("results", lambda: dict(json.loads(self._run.results()[0])))

    @property
    def points(self) -> list[Scores]:
        """In ascending order of the first objective. They are held out once the run has finished."""
        return read_points(self._results)

    @property
    def metrics(self) -> dict[str, NDArray[np.float64]]:
        """Each metric, with an entry for each point."""
        points = self.points
        names = dict.fromkeys(name for point in points for name in point.metrics)
        return {name: np.array([point.metrics.get(name, np.nan) for point in points]) for name in names}

    @property
    def hypervolume(self) -> float:
        return float(self._results["hypervolume"])

    def __len__(self) -> int:
        return len(self._results["points"])

    def __iter__(self) -> Iterator[Run]:
        return iter(self[:])

    @overload
    def __getitem__(self, point: SupportsIndex) -> Run: ...
    @overload
    def __getitem__(self, point: slice) -> list[Run]: ...
    def __getitem__(self, point: SupportsIndex | slice) -> Run | list[Run]:
        if isinstance(point, slice):
            return [Run(self.folder, own) for own in range(len(self))[point]]
        return Run(self.folder, self._number(point))

    def _number(self, point: SupportsIndex) -> int:
        number = whole("point", point, -(2**63))
        if not -len(self) <= number < len(self):
            raise IndexError(f"the front has {len(self)} points, so none is number {number}")
        return number % len(self)

    def pick(
        self, where: str | Sequence[str] | None = None, *, point: SupportsIndex | None = None, out: Path | None = None
    ) -> Run:
        """Makes a run of the best point that meets conditions, such as "speed >= 3"; of `point`; or of the knee."""
        if where is not None and point is not None:
            raise ValueError("give `where` or `point`, and not both")
        condition = where if where is None or isinstance(where, str) else " and ".join(where)
        number = None if point is None else self._number(point)
        with files(written=out):
            picked = self._run.pick(condition, number, None if out is None else path(out))
        tell(filter(None, [picked.warning, *picked.results()[1]]), quiet=False)
        return Run(picked.folder)

    def evaluate(
        self, *, scenarios: SupportsIndex | None = None, engine: Engine | None = None, set: Settings | None = None
    ) -> list[Scores]:
        """Measures each point again, as `Run.evaluate` does."""
        return read_points(self._evaluate(scenarios, engine, set))


def _opened(folder: Path, point: int | None) -> _native.Run:
    with files(read=(folder,)):
        native = _native.Run(path(folder))
    return native if point is None else native.select(None, point)


def reopen(folder: Path) -> Run | Front:
    return (Front if _opened(folder, None).is_front else Run)(path(folder))
