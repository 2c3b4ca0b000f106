"""The large models. Each has a file for odec, and C++ in native/large for the peers."""

from dataclasses import dataclass

# Some models settle, and their last row alone would show no error.
SHARES_OF_SPAN = (0.01, 0.1, 0.5, 1)

SOLVER_TITLES = {
    "klu": "CVODE, KLU",
    "gmres20": "CVODE, GMRES(20)",
    "jacobi": "CVODE, GMRES, Jacobi",
    "dopri5": "odeint DOPRI5",
    "rkf78": "odeint RKF78",
}


@dataclass(frozen=True)
class LargeModel:
    name: str
    size: int
    end: float
    # The likeliest to win comes first, and gives the reference. docs/speed.md says why others are left out.
    solvers: tuple[str, ...]
    tenfold: tuple[int, int] | None  # Sizes with about ten times the terms in f between them.
    constant: str = "N"

    @property
    def times(self) -> list[str]:
        return [f"{share * self.end:.6g}" for share in SHARES_OF_SPAN]


LARGE_MODELS = [
    LargeModel("first_answer", 8, 100, ("klu",), (8, 80)),
    LargeModel("hubs", 20, 100, ("klu",), (20, 200), "H"),
    LargeModel("mean_field_smooth", 3000, 1000, ("dopri5", "rkf78"), (300, 3000)),
    LargeModel("mean_field_stiff", 5000, 10, ("jacobi", "gmres20"), (500, 5000)),
    LargeModel("bodies", 640, 5, ("dopri5", "rkf78"), (202, 640)),
    LargeModel("spiking", 2000, 20, ("dopri5",), None),
    LargeModel("heat_3d", 43, 5, ("gmres20",), (20, 43)),
    LargeModel("kuramoto", 2000, 50, ("dopri5",), (632, 2000)),
    LargeModel("brusselator_2d", 100, 11.5, ("klu", "gmres20", "jacobi"), (32, 100)),
]
