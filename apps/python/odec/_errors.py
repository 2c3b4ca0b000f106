"""What odec raises. A run that starts and then fails raises nothing: its result says so."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal


@dataclass(frozen=True)
class Diagnostic:
    """An error or a warning about a model. `line` and `column` count from 1, and are 0 for the whole file."""

    severity: Literal["error", "warning"]
    file: str
    line: int
    column: int
    message: str
    _formatted: str = field(repr=False)

    def __str__(self) -> str:
        return self._formatted


class Error(ValueError):
    """A request that cannot be met: a bad option, an unknown name, a limit passed."""


class ModelError(Error):
    """A model that does not compile."""

    def __init__(self, message: str, diagnostics: Sequence[Diagnostic] = ()) -> None:
        super().__init__(message)
        self.diagnostics = tuple(diagnostics)


class ModelWarning(UserWarning):
    """The category of the compiler's warnings."""


def model_error(message: str, diagnostics: Iterable[tuple[Any, ...]]) -> ModelError:
    """Called by _core."""
    return ModelError(message, [Diagnostic(*fields) for fields in diagnostics])
