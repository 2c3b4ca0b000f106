"""A model under the host's control. Each object here belongs to one thread at a time."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _core
from ._core import Checkpoint, Handle
from ._functions import Faults
from ._options import Array, number, numbers, state_vector
from ._results import Outcome, outcome_fields


class StepRecord(NamedTuple):
    """One attempted step, from time `t`. `reason` names what refused it, or changed the run after it."""

    t: float
    h: float
    engine: str
    accepted: bool
    reason: str


class Integrator:
    """One run that the host drives; see Model.integrator(). `run["x"]` reads or changes a state or a parameter."""

    def __init__(self, core: _core.Integrator, size: int, faults: Faults) -> None:
        self._core, self._size, self._faults = core, size, faults
        self._on_step: Callable[[StepRecord], object] | None = None

    def _settle(self, goes_on: bool) -> bool:
        if on_step := self._on_step:
            for record in self._core.take_log():
                on_step(StepRecord(*record))
        self._faults.settle(not goes_on and self.outcome.status == -1)
        return goes_on

    def prepare(self) -> None:
        """Compiles all that the run could need, so that no later call has to wait for that."""
        self._core.prepare()

    def handle(self, name: str) -> Handle:
        """Finds a name once. The handle takes its place, in any integrator of the same model."""
        return self._core.handle(name)

    def feed(self, name: str | Handle, value: float) -> None:
        """Changes a parameter as a sample of a smooth signal: a multistep method keeps its past."""
        self._core.feed(self.handle(name) if isinstance(name, str) else name, float(value))

    def save(self) -> Checkpoint:
        """A fixed-step method keeps its past, and error control starts afresh, here and after each restore()."""
        return self._core.save()

    def restore(self, saved: Checkpoint) -> None:
        """The run goes on bit for bit as it did. The checkpoint may be another's, with the same Model and options."""
        self._core.restore(saved)

    @property
    def starting_steps(self) -> int:
        """So many of a fixed-step method's steps were taken by its error-controlled starter."""
        return self._core.starting_steps()

    def step(self) -> bool:
        """Takes one step towards the end time. False once the run has ended; `outcome` says how."""
        return self._settle(self._core.step())

    def advance_to(self, time: float) -> bool:
        """Lands on `time`, which may lie past the model's end. False if the run stopped or failed first."""
        return self._settle(self._core.advance_to(number("time", time)))

    def log_steps(self, on_step: Callable[[StepRecord], object] | None) -> None:
        """From now on, step() and advance_to() end by reporting each step that they attempted. None ends that."""
        self._core.keep_log(on_step is not None)
        self._on_step = on_step

    def reset(self, set: Mapping[str, float] | None = None) -> None:
        """Goes back to the start, with these parameters and initial values laid over the run's own."""
        self._core.reset(numbers(set))

    @property
    def t(self) -> float:
        return self._core.time()

    @property
    def y(self) -> Array:
        """A read-only copy of the state. Assign a whole array to change it."""
        state = self._core.state()
        state.flags.writeable = False
        return state

    @y.setter
    def y(self, state: ArrayLike) -> None:
        self._core.set_state(state_vector(state, self._size))

    @property
    def outcome(self) -> Outcome:
        return Outcome(**outcome_fields(self._core.outcome()))

    def __getitem__(self, name: str | Handle) -> float:
        return self._core.get(name)

    def __setitem__(self, name: str | Handle, value: float) -> None:
        self._core.set(name, float(value))


class Equations:
    """The compiled right-hand side and its derivatives; see Model.equations(). `f` and `jacobian` suit solve_ivp."""

    def __init__(self, core: _core.Equations, size: int, parameters: Sequence[str], faults: Faults) -> None:
        self._core, self._size, self._parameters, self._faults = core, size, parameters, faults

    def _evaluate(self, kernel: Callable[[float, Array], Array], t: float, y: ArrayLike) -> Array:
        values = kernel(float(t), state_vector(y, self._size))
        if self._faults.last is not None:
            self._faults.settle(bool(np.isnan(values).any()))
        return values

    def set(self, parameter: str, value: float) -> None:
        self._core.set(parameter, float(value))

    @property
    def parameters(self) -> dict[str, float]:
        return dict(zip(self._parameters, self._core.parameters(), strict=True))

    @property
    def y0(self) -> Array:
        """The initial state, for the present parameters."""
        return self._core.initial_state()

    def f(self, t: float, y: ArrayLike) -> Array:
        return self._evaluate(self._core.f, t, y)

    def derivatives(self, t: float, y: ArrayLike) -> tuple[Array, Array]:
        """The total derivatives f' and f'' by t, along the solution through y."""
        both = self._evaluate(self._core.derivatives, t, y)
        return both[: self._size], both[self._size :]

    def jacobian(self, t: float, y: ArrayLike) -> Array:
        return self._evaluate(self._core.jacobian, t, y).reshape(self._size, self._size)

    def sparse_jacobian(self, t: float, y: ArrayLike) -> tuple[Array, NDArray[np.intc], NDArray[np.intc]]:
        """(data, indices, indptr), as scipy.sparse.csr_array takes them."""
        row_starts, columns = self._core.pattern()
        values = self._evaluate(self._core.sparse_jacobian, t, y)
        return values, np.array(columns, dtype=np.intc), np.array(row_starts, dtype=np.intc)
