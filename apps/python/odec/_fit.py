"""Fitting a model to measurements."""

from __future__ import annotations

import csv
import io
import math
import operator
import os
import tempfile
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _core
from ._errors import Error
from ._functions import Faults
from ._model import Model, _count
from ._options import Array, Options, Span, numbers, real_array, refuse_clock_types, settings
from ._results import brief

if TYPE_CHECKING:
    from typing_extensions import Unpack

Table = str | os.PathLike[str] | Mapping[str, ArrayLike]
ErrorModel = Literal["normal", "laplace", "poisson", "negbin"]


class Estimate(NamedTuple):
    """A parameter to estimate, or a state that stands for its initial value."""

    name: str
    lower: float = -math.inf
    upper: float = math.inf
    log: bool | None = None
    """Whether the search moves in its logarithm. By default, if the bounds are positive and 100 times apart or more."""
    per_experiment: bool = False


class Likelihood(NamedTuple):
    log_likelihood: float
    chi2: float
    gradient: Array
    """Of the log-likelihood, by the values themselves. Empty unless it was asked for."""
    failure: str
    """Why the model could not be solved. The numbers are then NaN."""


class Comparison(NamedTuple):
    """One measured quantity in one experiment, beside the model."""

    experiment: str
    name: str
    t: Array
    measured: Array
    predicted: Array
    residuals: Array
    """Measured less predicted, in standard deviations. NaN for a censored value."""
    curve_t: Array
    curve: Array


class Profile(NamedTuple):
    """The profile likelihood of one estimate."""

    low: float
    """The ends of its interval. An open one is infinite, and one that was not found is NaN."""
    high: float
    threshold: float
    """The statistic at those."""
    values: Array
    statistics: Array
    """Twice the fall of the log-likelihood, at each value."""


class Band(NamedTuple):
    """The fitted curve of one column in one experiment, and its confidence limits at each time."""

    experiment: str
    name: str
    measured: bool
    t: Array
    curve: Array
    low: Array
    high: Array


class StartResult(NamedTuple):
    """Where one start ended. The numbers are NaN if the model failed there."""

    values: dict[str, float]
    log_likelihood: float
    iterations: int
    converged: bool
    abandoned: bool
    """It was too slow to catch up with the best."""


@dataclass(frozen=True, eq=False)
class FitResult:
    converged: bool
    message: str
    """Why not."""
    values: dict[str, float]
    """The best that were found. Empty if the model failed at every start."""
    standard_errors: dict[str, float]
    log_likelihood: float
    """With no standard deviations, this and chi2 assume 1."""
    chi2: float
    iterations: int
    starts_at_best: int
    unidentifiable: list[list[str]]
    """Groups that the data cannot tell apart, and single names that have no effect."""
    warnings: list[str]
    """Those of the Fit, and then those of the search."""
    aic: float = math.nan
    """With no standard deviations, this and bic count the scatter as one more estimate."""
    bic: float = math.nan
    covariance: Array = field(default_factory=lambda: np.empty((0, 0)), repr=False)
    """In the order of `values`."""
    profiles: dict[str, Profile] = field(default_factory=dict, repr=False)
    bands: list[Band] = field(default_factory=list, repr=False)
    starts: list[StartResult] = field(default_factory=list, repr=False)

    @property
    def intervals(self) -> dict[str, tuple[float, float]]:
        """From the profiles, if they were asked for."""
        return {name: (profile.low, profile.high) for name, profile in self.profiles.items()}


Estimates = str | Sequence[str | Estimate] | Mapping[str, tuple[float | None, float | None] | None]


def _estimates(wanted: Estimates) -> list[tuple[Any, ...]]:
    if isinstance(wanted, Mapping):
        bounds = {name: pair or (None, None) for name, pair in wanted.items()}
        wanted = [
            Estimate(name, -math.inf if lower is None else lower, math.inf if upper is None else upper)
            for name, (lower, upper) in bounds.items()
        ]
    listed = [wanted] if isinstance(wanted, str | Estimate) else wanted
    whole = [Estimate(each) if isinstance(each, str) else each for each in listed]
    return [(name, float(low), float(high), log and bool(log), bool(each)) for name, low, high, log, each in whole]


def _cells(name: str, column: ArrayLike) -> NDArray[np.object_]:
    """A masked value is a missing one."""
    cells = np.atleast_1d(np.array(column, dtype=object))
    is_masked = np.ma.getmaskarray(column) if np.ma.isMaskedArray(column) else [cell is np.ma.masked for cell in cells]
    cells[is_masked] = None
    refuse_clock_types(f"the column '{name}'", column if hasattr(column, "dtype") else cells.ravel()[:1].tolist())
    return cells


def _as_csv(columns: Mapping[str, ArrayLike]) -> bytes:
    """Columns go through the reader of files, so that their names mean the same. A single value fills its column."""
    names = list(columns.keys())
    given = [_cells(name, columns[name]) for name in names]
    try:
        cells = np.broadcast_arrays(*given)
    except ValueError:
        raise Error("the columns of the data must have one length") from None
    if any(column.ndim != 1 for column in cells):
        raise Error("each column of the data must be a flat list")
    text = io.StringIO(newline="")
    csv.writer(text, quoting=csv.QUOTE_ALL).writerows([names, *zip(*cells, strict=True)])
    return text.getvalue().encode()


def _texts(deviations: float | str | Mapping[str, float | str] | None) -> dict[str, str]:
    given = {} if deviations is None else deviations if isinstance(deviations, Mapping) else {"": deviations}
    return {name: sd if isinstance(sd, str) else repr(numbers({name: sd})[name]) for name, sd in given.items()}


class _Tables(NamedTuple):
    """What a fit to tables is made from."""

    model: Model
    contents: list[bytes | None]
    """None for what cannot be read again, such as a pipe."""
    estimates: list[tuple[Any, ...]]
    about: dict[str, Any]
    request: dict[str, Any]


class _Problem(NamedTuple):
    """What a fit to a PEtab problem is made from."""

    path: bytes
    cache: bool
    request: dict[str, Any]


def _solver_settings(states: Sequence[str], t_span: Span, y0: ArrayLike | None, options: Options) -> dict[str, Any]:
    if unused := options.keys() & {"t_eval", "every", "final", "progress"}:
        raise TypeError(f"a fit takes no option '{min(unused)}'")
    return settings(states, t_span, y0, options)


class Fit:
    """A model with its data. It is compiled once, and any number of threads may use it."""

    def __init__(
        self,
        model: Model,
        data: Table | Sequence[Table],
        estimate: Estimates = (),
        *,
        sd: float | str | Mapping[str, float | str] | None = None,
        likelihood: ErrorModel = "normal",
        log_data: bool = False,
        map: Mapping[str, str] | None = None,
        dose: Mapping[str, str] | None = None,
        t_span: Span = None,
        y0: ArrayLike | None = None,
        **options: Unpack[Options],
    ) -> None:
        """`data` is a CSV file, a mapping of the same columns, such as a data frame, or a list of those.

        `estimate` lists names and Estimates, or maps names to bounds. `sd` is the standard deviation of measurements
        that have none: a number, a formula or "estimate". `log_data` compares logarithms. `map` gives headings their
        usual names, and `dose` the state that each column of amounts is added to. Of `t_span` only the start counts.
        """
        if likelihood not in get_args(ErrorModel):
            raise Error(f"the likelihood must be one of {', '.join(get_args(ErrorModel))}, not {likelihood!r}")
        about = {
            "sd": _texts(sd),
            "likelihood": get_args(ErrorModel).index(likelihood),
            "log_data": bool(log_data),
            "map": {str(heading): name for heading, name in (map or {}).items()},
            "dose": dict(dose or {}),
        }
        tables: Sequence[Any] = data if isinstance(data, Sequence) and not isinstance(data, str) else [data]
        places = [Path(table) if isinstance(table, str | os.PathLike) else _as_csv(table) for table in tables]
        source = _Tables(model, [], _estimates(estimate), about, _solver_settings(model.states, t_span, y0, options))
        self._read(source, places)
        for place in places:
            is_lost = isinstance(place, Path) and (str(place) == "-" or not place.is_file())
            source.contents.append(place if isinstance(place, bytes) else None if is_lost else place.read_bytes())

    def _read(self, source: _Tables, tables: Sequence[Path | bytes]) -> None:
        with tempfile.TemporaryDirectory() as folder:
            files = []
            for number, table in enumerate(tables, 1):
                path = table if isinstance(table, Path) else Path(folder, f"table {number}")
                if isinstance(table, bytes):
                    path.write_bytes(table)
                files.append((os.fsencode(path), str(number) if len(tables) > 1 else ""))
            try:
                core = _core.fit_tables(source.model._core, files, source.estimates, source.about, source.request)
            except Error as error:
                raise Error(str(error).replace(folder + os.sep, "")) from None
        self._adopt(core, source.model._faults, source)
        self.warnings: tuple[str, ...] = tuple(warning.replace(folder + os.sep, "") for warning in self.warnings)

    @classmethod
    def from_petab(cls, path: str | os.PathLike[str], *, cache: bool = False, **options: Unpack[Options]) -> Fit:
        """A PEtab 1 problem, by its YAML file. `set` replaces nominal values."""
        fit = cls.__new__(cls)
        problem = _Problem(os.fsencode(path), bool(cache), _solver_settings((), None, None, options))
        fit._adopt(
            _core.fit_petab(*problem), Faults(), problem._replace(path=os.fsencode(Path(os.fsdecode(path)).absolute()))
        )
        return fit

    def _adopt(self, core: _core.Fit, faults: Faults, source: _Tables | _Problem) -> None:
        self._core = core
        self._faults = faults
        self._source = source
        self.names = tuple(core.names())
        self.values = dict(zip(self.names, core.values(), strict=True))
        self.bounds = dict(zip(self.names, core.bounds(), strict=True))
        self.warnings = tuple(core.warnings())

    def __repr__(self) -> str:
        shown = [
            name if math.isinf(low) and math.isinf(high) else f"{name}={low:g}:{high:g}"
            for name, (low, high) in self.bounds.items()
        ]
        return f"<odec.Fit of {brief(shown)}>"

    def __getstate__(self) -> tuple[_Tables | _Problem, dict[str, Any]]:
        """A pickle holds the model and the data, and is compiled when it is loaded. A PEtab problem is read again."""
        if isinstance(self._source, _Tables) and None in self._source.contents:
            raise Error("a fit whose data came from a pipe cannot be pickled")
        return self._source, {name: value for name, value in vars(self).items() if not name.startswith("_")}

    def __setstate__(self, state: tuple[_Tables | _Problem, dict[str, Any]]) -> None:
        source, public = state
        if isinstance(source, _Problem):
            self._adopt(_core.fit_petab(*source), Faults(), source)
        else:
            self._read(source, [content or b"" for content in source.contents])
        vars(self).update(public)

    def _vector(self, values: Mapping[str, float] | ArrayLike | None) -> Array:
        if values is not None and not isinstance(values, Mapping):
            return real_array("values", values)
        merged = self.values | numbers(values)
        if unknown := merged.keys() - self.values.keys():
            raise Error(f"'{min(unknown)}' is not estimated")
        return np.array(list(merged.values()), dtype=np.float64)

    def evaluate(self, values: Mapping[str, float] | ArrayLike | None = None, *, gradient: bool = False) -> Likelihood:
        """With no prior. `values` are in the order of `names`, or by name; those left out are the given ones."""
        likelihood = Likelihood(*self._core.evaluate(self._vector(values), bool(gradient)))
        self._faults.settle(bool(likelihood.failure))
        return likelihood

    def solve(
        self,
        *,
        starts: int = 1,
        seed: int = 0,
        threads: int | None = None,
        max_iterations: int = 1000,
        profile: bool = False,
        band: bool = False,
        level: float = 0.95,
        progress: Callable[[int, float], bool | None] | None = None,
    ) -> FitResult:
        """Searches from the given values and `starts` - 1 that `seed` draws. The GIL is released meanwhile.

        `profile` adds intervals from the profile likelihood, and `band` confidence bands, both at that `level`.
        `progress` receives the number of starts done and the best log-likelihood. Return False to cancel.
        """
        if not 0 <= operator.index(seed) <= 2**53:
            raise Error("a seed must be a whole number from 0 to 2^53")
        report = None if progress is None else lambda done, best: progress(int(done), best)
        counts = _count("starts", starts), seed, _count("threads", threads), _count("max_iterations", max_iterations)
        self._faults.latest = None
        fields = self._core.solve(
            *counts, bool(profile), bool(band), float(level), settings((), None, None, {"progress": report})
        )
        self._faults.settle_sweep(not fields["values"])
        for key in ("values", "standard_errors"):
            fields[key] = dict(zip(self.names, fields[key], strict=False))
        fields["covariance"] = fields["covariance"].reshape(len(fields["values"]), len(fields["values"]))
        fields["profiles"] = {name: Profile(*each) for name, each in zip(self.names, fields["profiles"], strict=False)}
        fields["bands"] = [Band(*each) for each in fields["bands"]]
        fields["starts"] = [
            StartResult(dict(zip(self.names, values, strict=True)), *rest) for values, *rest in fields["starts"]
        ]
        fields["warnings"][:0] = self.warnings
        return FitResult(**fields)

    def compare(self, values: Mapping[str, float] | ArrayLike | None = None) -> list[Comparison]:
        """The measurements beside the model's curves, for a picture."""
        return [Comparison(*fields) for fields in self._core.compare(self._vector(values).tolist())]
