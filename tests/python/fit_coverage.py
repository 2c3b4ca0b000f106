"""fit_coverage.py COUNT [ERROR_MODEL…]: how often the 95% intervals and bands of a fit hold the truth.

Each seed draws one set of data about the closed form of a drug that is given twice by mouth.
"""

import math
import sys

import numpy as np

import odec

MODEL = "param ka = 1, ke = 0.3, V = 2\ninit gut = 0, A = 0\ngut' = -ka*gut\nA' = ka*gut - ke*A\noutput c = A/V"
TRUTH = {"ka": 1.3, "ke": 0.2, "V": 2.5}
DOSES = {0.0: 100.0, 12.0: 60.0}
TIMES = np.repeat([0.25, 0.5, 1, 2, 3, 5, 8, 11, 12.5, 13, 14, 16, 19, 22, 24], 10)


def curves(t, ka, ke, V):
    """The gut and the concentration, by Bateman's function."""
    since = [(np.maximum(t - time, 0), amount * (t >= time)) for time, amount in DOSES.items()]
    gut = sum(amount * np.exp(-ka * s) for s, amount in since)
    return gut, sum(amount * ka / (ka - ke) / V * (np.exp(-ke * s) - np.exp(-ka * s)) for s, amount in since)


def censored(values, low, high):
    return [f"<{low}" if value < low else f">{high}" if value > high else value for value in values]


# For each: how to draw about a mean, the arguments of the fit, and the truth of what else it estimates.
ERROR_MODELS = {
    "known-sd": (lambda draw, c: draw.normal(c, 1.5), {"sd": 1.5}, {}),
    "no-sd": (lambda draw, c: draw.normal(c, 1.5), {}, {}),
    "estimated-sd": (lambda draw, c: draw.normal(c, 1.5), {"sd": "estimate"}, {"sd(c)": 1.5}),
    "formula": (lambda draw, c: draw.normal(c, 0.5 + 0.08 * c), {"sd": "a + b*c"}, {"a": 0.5, "b": 0.08}),
    "log-data": (
        lambda draw, c: c * draw.lognormal(0, 0.2, c.size),
        {"sd": "estimate", "log_data": True},
        {"sd(c)": 0.2},
    ),
    "laplace": (lambda draw, c: draw.laplace(c, 1), {"likelihood": "laplace"}, {"sd(c)": 1}),
    "poisson": (lambda draw, c: draw.poisson(c), {"likelihood": "poisson"}, {}),
    "negbin": (
        lambda draw, c: draw.poisson(c * draw.gamma(10, 0.1, c.size)),
        {"likelihood": "negbin"},
        {"dispersion": 0.1},
    ),
    "censored": (lambda draw, c: censored(draw.normal(c, 1.5), 6, 27), {"sd": "estimate"}, {"sd(c)": 1.5}),
    "censored-counts": (lambda draw, c: censored(draw.poisson(c), 5, 30), {"likelihood": "poisson"}, {}),
}


def problem(model, name, seed):
    """The fit, and the cells that it was given."""
    scatter, arguments, others = ERROR_MODELS[name]
    cells = list(scatter(np.random.default_rng([seed, *name.encode()]), curves(TIMES, **TRUTH)[1]))
    table = {"t": [*DOSES, *TIMES], "amount": [*DOSES.values()] + [None] * len(cells), "c": [None] * len(DOSES) + cells}
    return odec.Fit(model, table, [*TRUTH, *others], dose={"amount": "gut"}, **arguments), cells


def coverage(name, seeds):
    """For each estimate, and for the band of each column at a time drawn by the seed, the fraction that hold."""
    model = odec.compile(MODEL, cache=True)
    hits = []
    for seed in seeds:
        result = problem(model, name, seed)[0].solve(profile=True, band=True, threads=1)
        assert result.converged, (name, seed, result.message)
        truth = TRUTH | ERROR_MODELS[name][2]
        held = {key: low <= truth[key] <= high for key, (low, high) in result.intervals.items()}
        assert all(map(math.isfinite, np.ravel(list(result.intervals.values())))), (name, seed, result.warnings)
        gut, _, c = result.bands
        # Long after a dose the gut is as good as empty, so its band is judged in the first three hours.
        for band, column, last in (gut, 0, 50), (c, 1, 400):
            i = np.random.default_rng(seed).integers(1, last + 1)
            held[f"band({band.name})"] = band.low[i] <= curves(band.t[i], **TRUTH)[column] <= band.high[i]
        hits.append(held)
    return {key: float(np.mean([held[key] for held in hits])) for key in hits[0]}


if __name__ == "__main__":
    is_sound = True
    for chosen in sys.argv[2:] or ERROR_MODELS:
        found = coverage(chosen, range(int(sys.argv[1])))
        print(f"{chosen}: " + ", ".join(f"{key} {100 * value:.1f}" for key, value in found.items()), flush=True)
        is_sound &= all(0.93 <= value <= 0.97 for value in found.values())
    sys.exit(0 if is_sound else 1)
