"""What one run of the benchmark was asked for, and the peers' timings that it keeps."""

import json
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar, cast

from .curves import Point
from .large_models import LargeModel
from .places import WORK
from .problems import Problem

STORE = WORK / "peers.json"

Value = TypeVar("Value")
Named = TypeVar("Named", bound=Problem | LargeModel)


@dataclass
class Session:
    problem_names: list[str]
    method: str
    quick: bool
    reuse_peers: bool
    sbml_folder: Path | None
    petab_folder: Path | None
    curves: list[tuple[str, str, Point]] = field(default_factory=list)  # Problem, solver, point.
    shared: dict[str, object] = field(default_factory=dict)

    @property
    def budget(self) -> float:
        """Seconds of repeats for one point of a curve."""
        return 0.005 if self.quick else 0.015

    @property
    def passes(self) -> int:
        """How often each curve is timed."""
        return 2 if self.quick else 8

    @property
    def long_budget(self) -> float:
        """The same for a figure that stands alone."""
        return 0.1 if self.quick else 1.0

    @property
    def per_decade(self) -> int:
        return 1 if self.quick else 2

    def chosen(self, problems: Iterable[Named]) -> list[Named]:
        return [problem for problem in problems if not self.problem_names or problem.name in self.problem_names]

    def once(self, key: str, measure: Callable[[], Value]) -> Value:
        """For what several sections need."""
        if key not in self.shared:
            self.shared[key] = measure()
        return cast("Value", self.shared[key])

    def reuses(self, key: str) -> bool:
        return self.reuse_peers and STORE.exists() and key in json.loads(STORE.read_text())

    def peer(self, key: str, measure: Callable[[], Any]) -> Any:
        """Measures and stores, or with --reuse-peers returns what is stored."""
        stored = json.loads(STORE.read_text()) if STORE.exists() else {}
        if not self.reuses(key):
            stored[key] = measure()
            unfinished = STORE.with_suffix(".part")
            unfinished.write_text(json.dumps(stored))
            unfinished.replace(STORE)
        return stored[key]
