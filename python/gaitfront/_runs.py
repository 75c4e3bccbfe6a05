"""Runs, which are the command line's folders."""

import html
import json
import pathlib
import tempfile
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._checks import files, optional_whole, whole
from ._flags import Engine, Path, Settings, assignments
from ._policy import Policy
from ._progress import tell
from ._scores import Limit, Scores, read_points, read_scores

MOST_SCENARIOS = 1_000_000


class _Stored:
    """What a run of one solution and a front have in common."""

    def __init__(self, native: _native.Run) -> None:
        self._native = native

    @property
    def folder(self) -> pathlib.Path:
        return self._native.folder

    def __fspath__(self) -> str:
        return str(self.folder)

    @property
    def finished(self) -> bool:
        """Whether training has ended. If not, `gaitfront.resume` goes on with it."""
        return self._native.is_finished

    @property
    def summary(self) -> dict[str, Any]:
        """`summary.json`, with `iterations`, `seconds` and `stopped_by`."""
        return dict(json.loads(self._native.summary()[0]))

    @property
    def curves(self) -> dict[str, NDArray[np.float64]]:
        """The columns of `metrics.csv`, such as `iteration` and `validation_speed`. An empty cell is NaN."""
        return dict(self._native.curves())

    def export(self, out: Path, *, force: bool = False) -> list[pathlib.Path]:
        """Writes each policy as ONNX, or plain weights as CSV, in a folder."""
        return self._native.export(out, force)

    def plot(self, out: Path, *, force: bool = False) -> list[pathlib.Path]:
        """Draws the curves, or the front, as a `.svg`, `.png` or `.pdf` file."""
        with files(written=out):
            return self._native.plot(out, force)

    def render(self, out: Path, *, force: bool = False) -> pathlib.Path:
        """Animates the gait as a `.gif` file, or as `.mp4` if ffmpeg is installed."""
        with files(written=out):
            return self._native.render(out, force)

    def report(self, out: Path, *, force: bool = False) -> pathlib.Path:
        """Writes the whole run as one `.html` page. A notebook shows that page for the run itself."""
        with files(written=out):
            return self._native.report(out, force)

    def _repr_html_(self) -> str:
        with tempfile.TemporaryDirectory() as folder:
            page = self.folder / "report.html"
            if not (self.finished and page.exists()):
                page = self.report(pathlib.Path(folder, page.name))
            text = html.escape(page.read_text(encoding="utf-8"))
        style = "width: 100%; height: 900px; border: 0"
        return f'<iframe sandbox="allow-scripts" style="{style}" srcdoc="{text}"></iframe>'

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {str(self.folder)!r}{'' if self.finished else ', unfinished'}>"

    def _under(self, settings: Settings | None) -> _native.Run:
        run = self._native
        for key, text in assignments(settings or {}):
            run = run.under(key, text)
        return run

    def _evaluate(self, scenarios: int | None, engine: Engine | None, settings: Settings | None) -> dict[str, Any]:
        run = self._under(settings)
        run = run if engine is None else run.on(engine)
        return _reported(run.evaluate(optional_whole("scenarios", scenarios, 1, MOST_SCENARIOS)))


def _reported(result: tuple[str, list[str]]) -> dict[str, Any]:
    tell(result[1], quiet=False)
    return dict(json.loads(result[0]))


class Run(_Stored):
    """One solution: what `train` and `pick` give."""

    @cached_property
    def scores(self) -> Scores:
        """Its held-out figures. Those of an unfinished run are measured now, on the best weights that it has saved."""
        is_stored = self.finished and not self._is_selected()
        return read_scores(self.summary if is_stored else _reported(self._native.results()))

    def _is_selected(self) -> bool:
        return self._native.point is not None and _native.Run(self.folder).is_front

    @property
    def metrics(self) -> dict[str, float]:
        """Held-out means, such as `speed` in m/s and `fall_rate`."""
        return self.scores.metrics

    @property
    def limits(self) -> list[Limit]:
        return self.scores.limits

    @cached_property
    def policy(self) -> Policy:
        """The robot's policy: `run.policy(obs)`."""
        return Policy(self._native)

    def trajectory(self, scenario: int = 0) -> dict[str, NDArray[np.float64]]:
        """A held-out episode: `time`, and a column for each position, velocity, action, objective and command."""
        return dict(self._native.trajectory(whole("scenario", scenario)))

    def evaluate(
        self, *, scenarios: int | None = None, engine: Engine | None = None, set: Settings | None = None
    ) -> Scores:
        """Measures it again, perhaps on another engine or under other settings, as in `{"task.mass_scale": 1.2}`."""
        return read_scores(self._evaluate(scenarios, engine, set))

    def __reduce__(self) -> tuple[object, ...]:
        return reopen, (self.folder.absolute(), self._native.point if self._is_selected() else None)


class Front(_Stored):
    """The whole trade-off. `front[3]` is a point as a `Run`, with nothing written."""

    @cached_property
    def _results(self) -> dict[str, Any]:
        return dict(json.loads(self._native.results()[0]))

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

    def __getitem__(self, point: int) -> Run:
        if not -len(self) <= point < len(self):
            raise IndexError(f"the front has {len(self)} points, so none is number {point}")
        return Run(self._native.select(None, point % len(self)))

    def pick(self, where: str | None = None, *, point: int | None = None, out: Path | None = None) -> Run:
        """Makes a run of the best point that meets a condition, such as "speed >= 3"; of `point`; or of the knee."""
        if where is not None and point is not None:
            raise ValueError("give `where` or `point`, and not both")
        with files(written=out):
            picked = self._native.pick(where, optional_whole("point", point), out)
        tell(filter(None, [picked.warning]), quiet=False)
        return Run(picked)

    def evaluate(
        self, *, scenarios: int | None = None, engine: Engine | None = None, set: Settings | None = None
    ) -> list[Scores]:
        """Measures each point again, as `Run.evaluate` does."""
        return read_points(self._evaluate(scenarios, engine, set))

    def __reduce__(self) -> tuple[object, ...]:
        return reopen, (self.folder.absolute(), None)


def wrapped(native: _native.Run) -> Run | Front:
    return Front(native) if native.is_front else Run(native)


def reopen(folder: Path, point: int | None) -> Run | Front:
    with files(read=(folder,)):
        native = _native.Run(folder)
    return wrapped(native if point is None else native.select(None, point))
