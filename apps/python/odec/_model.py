"""Compiling and solving."""

from __future__ import annotations

import operator
import os
import warnings
from collections.abc import Callable, Collection, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from ._cycle import Cycles, find_cycles
from ._errors import Diagnostic, Error, ModelWarning
from ._functions import Faults, Function
from ._options import Array, Options, Span, numbers, real_array, settings, warn_if_sorted
from ._results import Equilibria, Solution, Spectrum, Sweep, Verification, brief, outcome_fields
from ._steady import PhasePlane, Ranges, find_equilibria, find_plane
from ._stepping import Equations, Integrator

if TYPE_CHECKING:
    from typing_extensions import Unpack

Dialect = Literal["detect", "odec", "xppaut", "sbml"]
Functions = Mapping[str, Function | Callable[..., float]]

# More than the front end accepts, so that it is the one to refuse, and little enough for an endless file.
_MOST_BYTES = 1 << 27


class Method(NamedTuple):
    name: str
    order: int
    """0 when it varies."""
    needs_step: bool
    suits: str


class _Source(NamedTuple):
    text: bytes
    name: bytes
    dialect: Dialect
    constants: dict[str, float]
    functions: Functions
    cache: bool
    place: bytes = b""
    """The folder that the text may read, or the file that it came from."""
    is_file: bool = False
    frozen: tuple[str, ...] = ()


def methods() -> list[Method]:
    return [Method(*fields) for fields in _core.methods()]


def set_threads(count: int | None) -> None:
    """How many threads may share the work of one large model, in all of the process.

    At first it is 1, and None means one for each core. Results do not depend on it.
    """
    _core.set_threads(_count("count", count))


def _names(names: Sequence[str]) -> tuple[str, ...]:
    return (names,) if isinstance(names, str) else tuple(names)


def _place(name: str, word: str, words: tuple[str, ...]) -> int:
    if word not in words:
        raise Error(f"{name} must be one of {', '.join(words)}, not {word!r}")
    return words.index(word)


def _count(name: str, value: int | None) -> int:
    """0 for None."""
    if value is not None and operator.index(value) < 1:
        raise Error(f"{name} must be at least 1")
    return int(value or 0)


def _columns(table: Mapping[str, ArrayLike] | None) -> dict[str, ArrayLike]:
    """Of a mapping or a data frame."""
    if table is None:
        return {}
    names = list(getattr(table, "columns", table))
    if len(set(names)) < len(names) or not all(isinstance(name, str) for name in names):
        raise Error("each varied column needs a name of its own")
    return {name: table[name] for name in names}


def _runs(vary: Mapping[str, ArrayLike], grid: bool) -> Array:
    """A row of values for each point."""
    axes = [real_array(name, values) for name, values in vary.items()]
    if not axes or any(axis.ndim != 1 for axis in axes):
        raise Error("give one list of values for each varied name")
    if not grid and len({axis.size for axis in axes}) > 1:
        raise Error("without a grid, every varied name needs the same number of values")
    return np.stack([axis.ravel() for axis in (np.meshgrid(*axes, indexing="ij") if grid else axes)], axis=1)


def _with_streams(names: list[str], values: Array, repeats: int, first: float | None) -> tuple[list[str], Array]:
    """Adds the stream as a varied name where every point is to have the same ones. Otherwise run k has stream k."""
    if _core.stream_setting in names:
        raise Error("repeat gives each run a stream of its own, so the stream cannot be varied too")
    if first is None and _core.seed_setting not in names:
        return names, values
    return [*names, _core.stream_setting], np.column_stack([values, (first or 0) + np.arange(len(values)) % repeats])


class Model:
    """A compiled model; see compile(). It never changes, and any number of threads may use it at once."""

    def __init__(self, source: _Source) -> None:
        self._source = source
        self._faults = Faults()
        described = [self._faults.describe(*named) for named in source.functions.items()]
        core = _core.compile(
            source.text,
            source.name,
            source.dialect,
            source.constants,
            described,
            source.cache,
            source.place,
            source.is_file,
        )
        self._core = core = _core.freeze(core, source.frozen)
        self._sensitive: dict[tuple[_core.Model, tuple[str, ...]], _core.Sensitivities] = {}
        self._with_intervals: dict[str, _core.Model] = {}
        self.states = tuple(core.states())
        self.parameters = tuple(core.parameters())
        self.constants = tuple(core.constants())
        self.columns = tuple(core.columns())
        self.warnings = tuple(Diagnostic(*fields) for fields in core.warnings())

    def __repr__(self) -> str:
        return f"<odec.Model with states {brief(self.states)} and parameters {brief(self.parameters)}>"

    def __getstate__(self) -> _Source:
        """A pickle holds the text, which is compiled again when it is loaded. The files of tables are read again."""
        return self._source

    def __setstate__(self, source: _Source) -> None:
        Model.__init__(self, source)

    def _with_interval(self, options: Options) -> _core.Model:
        """Takes `every` out of the options if it is a formula, and gives the model that has such rows."""
        every = options.get("every")
        if not isinstance(every, str) or every == "step" or options.get("final") or options.get("t_eval") is not None:
            return self._core
        del options["every"]
        if every not in self._with_intervals:
            self._with_intervals[every] = _core.with_rows_every(self._core, every)
        return self._with_intervals[every]

    def solve(
        self,
        t_span: Span = None,
        y0: ArrayLike | None = None,
        *,
        sensitivities: Sequence[str] = (),
        **options: Unpack[Options],
    ) -> Solution:
        """Integrates over `t_span` from `y0`; both default to the model's own. The GIL is released meanwhile.

        `sensitivities` names parameters and initial values, and adds columns such as `dx/da`.
        """
        core = self._with_interval(options)
        source: _core.Model | _core.Sensitivities = core
        columns = self.columns
        if names := _names(sensitivities):
            if (core, names) not in self._sensitive:
                self._sensitive[core, names] = _core.Sensitivities(core, names)
            source = self._sensitive[core, names]
            columns = tuple(source.columns())
        request = settings(self.states, t_span, y0, options)
        outcome, values = source.solve(request)
        self._faults.settle(outcome["ending"] == "failed")
        table = values.reshape(-1, len(columns))
        warn_if_sorted(request, table[:, 0])
        y = table[:, 1 : 1 + len(self.states)].T
        return Solution(**outcome_fields(outcome), t=table[:, 0], y=y, columns=columns, table=table)

    def expect_many_runs(self) -> None:
        """solve() makes native code only once that pays. After this it does so at once, with the same results."""
        self._core.expect_many_runs()

    def verify(self, t_span: Span = None, y0: ArrayLike | None = None, **options: Unpack[Options]) -> Verification:
        """Estimates the error of the run that solve() makes with these arguments, from a far stricter one."""
        outcome, error, until, digits, summary = self._core.verify(settings(self.states, t_span, y0, options))
        self._faults.settle(outcome["ending"] == "failed")
        fields = outcome_fields(outcome)
        return Verification(**fields, error_estimate=error, trusted_until=until, digits=digits, summary=summary)

    def integrator(self, t_span: Span = None, y0: ArrayLike | None = None, **options: Unpack[Options]) -> Integrator:
        """A run to advance a step or a stretch at a time, with changes in between."""
        core = _core.Integrator(self._core, settings(self.states, t_span, y0, options))
        return Integrator(core, len(self.states), self._faults)

    def equations(self, set: Mapping[str, float] | None = None) -> Equations:
        """The compiled f, Jacobian, f' and f'', with these parameters changed, for another solver."""
        equations = Equations(_core.Equations(self._core), len(self.states), self.parameters, self._faults)
        for name, value in numbers(set).items():
            equations.set(name, value)
        return equations

    def lyapunov(
        self,
        t_span: Span = None,
        y0: ArrayLike | None = None,
        *,
        skip: float = 0,
        count: int | None = None,
        **options: Unpack[Options],
    ) -> Spectrum:
        """The `count` largest Lyapunov exponents, or all, averaged over the span less its first `skip`."""
        request = settings(self.states, t_span, y0, options)
        outcome, exponents = _core.lyapunov(self._core, float(skip), _count("count", count), request)
        self._faults.settle(outcome["ending"] == "failed")
        return Spectrum(**outcome_fields(outcome), exponents=exponents)

    def freeze(self, *states: str) -> Model:
        """The model with these states as parameters, which start at their initial values, for fast-slow analysis."""
        return Model(self._source._replace(frozen=self._source.frozen + states))

    def steady(
        self,
        vary: Ranges | None = None,
        y0: ArrayLike | None = None,
        *,
        log: bool | Collection[str] = False,
        count: int | None = None,
        skip: float = 0,
        all: bool = False,
        box: Ranges | None = None,
        **options: Unpack[Options],
    ) -> Equilibria:
        """The equilibrium that `y0` leads to, or with `vary={"b": (1, 5)}` the branch through it.

        The branch takes at least `count` steps across the range, by default 100, and `log` spaces them by ratios.
        `skip` integrates for so long before Newton's method starts. `all` gives every equilibrium or branch that a
        search finds, with the states in the `box`. Two varied names give BifurcationCurves; `log` may list either.
        """
        request = settings(self.states, None, y0, options)
        found = find_equilibria(self._core, vary, log, _count("count", count), float(skip), bool(all), box, request)
        self._faults.settle(found.status == -1)
        return found

    def cycle(
        self,
        vary: Ranges | None = None,
        y0: ArrayLike | None = None,
        *,
        period: float | str | None = None,
        backward: bool = False,
        doublings: int = 3,
        log: bool = False,
        count: int | None = None,
        skip: float = 0,
        **options: Unpack[Options],
    ) -> Cycles:
        """The cycle that the run from `y0` approaches, or with `vary` the branches through it and from each Hopf point.

        `period` is that of the forcing, and may be a formula such as "2*pi/omega". With no forcing it asks for a cycle
        of about that period, stable or not. `backward` runs towards one that repels. The rest are as for `steady`.
        """
        spacing = bool(log), _count("count", count), float(skip)
        flips = _count("doublings", doublings) if doublings else 0
        request = settings(self.states, None, y0, options)
        found = find_cycles(self._core, vary, spacing, period, bool(backward), flips, request)
        self._faults.settle(found.status == -1)
        return found

    def plane(
        self,
        x: str,
        y: str,
        t_span: Span = None,
        y0: ArrayLike | None = None,
        *,
        box: Ranges | None = None,
        **options: Unpack[Options],
    ) -> PhasePlane:
        """The equilibria, nullclines, manifolds and cycles of a model with two states, and the run from `y0`."""
        found = find_plane(self._core, x, y, box, settings(self.states, t_span, y0, options))
        self._faults.settle(found.status == -1)
        return found

    def sweep(
        self,
        vary: Mapping[str, ArrayLike] | None = None,
        t_span: Span = None,
        y0: ArrayLike | None = None,
        *,
        grid: bool | None = None,
        repeat: int | None = None,
        peaks: str | None = None,
        crossings: tuple[str, float] | None = None,
        direction: Literal[1, -1, 0] = 1,
        lyapunov: bool | int = False,
        measure: str | Sequence[str] = (),
        carry: bool = False,
        sensitivities: Sequence[str] = (),
        skip: float = 0,
        threads: int | None = None,
        device: Literal["cpu", "gpu", "opencl"] = "cpu",
        precision: Literal["single", "double"] = "double",
        **options: Unpack[Options],
    ) -> Sweep:
        """One run for each combination of the values in `vary`, the last name changing fastest.

        With `grid=False`, run i takes value i of each name. That is the default for a data frame, whose rows are runs.

        A run gives its last row, unless one of these is given:
        `t_eval` or `every`; `peaks`, a variable whose local maxima are wanted; `crossings`, a variable and a level
        that it passes upward (`direction` 1), downward (-1) or either way (0); `lyapunov`, True or a number of
        exponents; `measure`, any of "max(x)", "min(x)", "mean(x)", "period(x)" and "rate(x=0)". `skip` leaves out a
        transient, after which a map gives every step. `progress` receives the number of runs done in place of a time.
        With such a result and nothing varied there is one run, so `sweep(crossings=("y", 0))` is a Poincaré section.

        With `carry`, each run starts where the last ended, along the last name.

        `device` is "gpu" for the first GPU of OpenCL, or "opencl" for its first device of any kind. There the
        `precision` may be "single".

        `repeat` makes so many runs of each point, one after another. Run k draws from stream k. If `stream` is given,
        every point has the same streams, from that one on.
        """
        results = {"peaks": peaks, "crossings": crossings, "lyapunov": lyapunov, "measure": measure}
        kinds = [kind for kind, on in results.items() if on]
        if len(kinds) > 1:
            raise Error("give only one of peaks, crossings, measure and lyapunov")
        variable, level = crossings or (peaks or ",".join(_names(measure)), 0)
        what = {
            "result": kinds[0] if kinds else "rows",
            "variable": str(variable),
            "level": float(level),
            "direction": int(direction),
            "skip": float(skip),
            "exponents": 0 if isinstance(lyapunov, bool) else _count("lyapunov", lyapunov),
            "sensitivities": _names(sensitivities),
            "threads": _count("threads", threads),
            "device": _place("device", device, ("cpu", "gpu", "opencl")),
            "single": _place("precision", precision, ("double", "single")) == 1,
        }
        if grid is None:
            grid = not hasattr(vary, "columns")
        vary = _columns(vary)
        repeats = _count("repeat", repeat)
        values = np.repeat(
            np.empty((1, 0)) if not vary and (repeats or kinds or skip) else _runs(vary, grid), repeats or 1, axis=0
        )
        if carry and (repeats or not vary or [*vary][-1].removesuffix("(0)") in self.states):
            raise Error("carry goes along the last name, which must be a parameter, and takes no repeat")
        what["chain"] = max(np.size([*vary.values()][-1]), 1) if carry else 1
        core = self._with_interval(options)
        request = settings(self.states, t_span, y0, options)
        names, solved = list(vary), values
        if repeats:
            first = request.get("stream", request["set"].get(_core.stream_setting))
            names, solved = _with_streams(names, values, repeats, first)
        self._faults.latest = None
        columns, rows, counts, failed, messages, device_runs = _core.sweep(core, names, solved, what, request)
        self._faults.settle_sweep(bool(failed))
        success = np.arange(len(values)) < len(counts)
        success[failed] = False
        table = rows.reshape(-1, len(columns))
        run = np.repeat(np.arange(len(counts)), counts.astype(np.intp))
        if "at" in request and len(run) > 0:
            warn_if_sorted(request, table[run == counts.argmax(), columns.index("t")])
        return Sweep(
            varied=dict(zip(vary, values.T, strict=True)),
            success=success,
            messages=dict(zip(failed, messages, strict=True)),
            run=run,
            columns=tuple(columns),
            table=table,
            device_runs=device_runs,
        )


def _compile(
    text: bytes,
    name: bytes,
    dialect: Dialect,
    constants: Mapping[str, float] | None,
    functions: Functions | None,
    cache: bool,
    place: str | os.PathLike[str] | None,
    is_file: bool,
) -> Model:
    # Absolute, so that a pickle finds the same files from any working folder.
    whole = b"" if place is None else os.fsencode(Path(os.fsdecode(place)).absolute())
    model = Model(_Source(text, name, dialect, numbers(constants), dict(functions or {}), bool(cache), whole, is_file))
    for constant in constants or ():
        if constant not in model.constants and constant.lower() not in model.constants:
            raise Error(f"the model has no constant '{constant}'; give parameters to solve(set=...)")
    for warning in model.warnings:
        warnings.warn(str(warning), ModelWarning, stacklevel=3)
    return model


def compile(
    text: str | bytes,
    *,
    name: str = "<model>",
    dialect: Dialect = "detect",
    constants: Mapping[str, float] | None = None,
    functions: Functions | None = None,
    cache: bool = False,
    folder: str | os.PathLike[str] | None = None,
) -> Model:
    """Compiles a model in odec's language or XPPAUT's. Raises ModelError, and warns with ModelWarning.

    `name` stands for the file in diagnostics. `constants` gives new values for `const` names. `functions` are for the
    model to call. `cache` keeps the compiled code in the user's cache folder. The model may read the files in and
    below `folder`, and without it none.
    """
    data = text.encode() if isinstance(text, str) else text
    return _compile(data, os.fsencode(name), dialect, constants, functions, cache, folder, is_file=False)


def compile_file(
    path: str | os.PathLike[str],
    *,
    dialect: Dialect = "detect",
    constants: Mapping[str, float] | None = None,
    functions: Functions | None = None,
    cache: bool = False,
) -> Model:
    """As compile(), from a file. The model may read any file that it names, relative to its own."""
    with open(path, "rb") as file:
        text = file.read(_MOST_BYTES)
    return _compile(text, os.fsencode(path), dialect, constants, functions, cache, path, is_file=True)
