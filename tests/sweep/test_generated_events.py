"""Sensitivities of generated models with every kind of event, against differences of runs without tangents."""

import os
import random

import numpy as np
import pytest

import odec

NAMES = ("a", "b", "c", "d")
TIMES = (2.37, 4.71, 7.93)
# Set ODEC_SEEDS=FIRST:END for a longer campaign.
SEEDS = range(*map(int, os.environ.get("ODEC_SEEDS", "0:60").split(":")))


def generate(seed):
    dice = random.Random(seed)

    def near(value):
        """About that value, and moved by a parameter more often than not."""
        number = round(value * dice.uniform(0.7, 1.3), 4)
        name = dice.choice(NAMES)
        return dice.choice([f"{number}", f"({number}*{name})", f"({number}/{name})", f"({number}*{name}^2)"])

    def state():
        return dice.choice("xy")

    def term():
        return dice.choice(
            [
                f"{near(1)}*sin({near(2)}*t)",
                f"{near(0.5)}*(mod(t, {near(2)}) < {near(0.8)})",
                f"{near(0.2)}*floor({near(0.6)}*t + 0.3)",
                f"{near(0.3)}*floor({near(2)}*{state()} + 0.31)",
                f"if({state()} > {near(0.5)}, {near(0.4)}, {near(-0.2)})",
                f"heav(t - {near(3)})*{state()}/4",
                f"max({state()}, {near(0.6)})/3",
                f"u(t - {near(1)})",
                f"k*cos({state()})",
            ]
        )

    def action():
        return dice.choice(
            [
                f"x = x + {near(0.7)}",
                f"y = {near(0.5)}*y - x/5",
                f"x = y*{near(0.5)}, y = x + t/9",
                f"k = {near(0.5)} + {state()}/4",
                f"k = k*{near(0.8)}",
            ]
        )

    def trigger():
        return dice.choice(
            [
                f"when mod(t, {near(2.5)}) > {near(1)}",
                f"when t > {near(4)} and {state()} < {near(3)}",
                f"when {state()} < {near(0.4)} after {near(0.7)}",
                f"when w < {near(0.3)}",
                f"every {near(1.7)}",
                f"every {near(2)} from {near(0.6)}",
                f"at {near(5)}, {near(1.5)}",
            ]
        )

    lines = [
        "param " + ", ".join(f"{name} = {dice.uniform(0.9, 1.1):.5f}" for name in NAMES),
        f"param k = {near(0.5)}",
        f"table u = {dice.choice(['hold', 'linear'])}(-9: 0, 0.5: 0.4, 2.1: -0.3, 9: 0.1)",
        f"init x = {near(1.2)}, y = {near(0.9)}, w = {near(1)}",
        f"x' = -{near(0.7)}*x + {term()} + {term()}",
        f"y' = -{near(0.5)}*y + x/3 + {term()}",
        # Dry friction, which brings it to rest and may let it go again.
        f"w' = {near(0.5)}*{state()} - {near(0.7)}*sign(w)",
        *(f"{trigger()}: {action()}" for _ in range(dice.randint(1, 3))),
        *(["nonnegative y"] if dice.random() < 0.2 else []),
    ]
    return "\n".join(lines)


def differences(model, name, value, step):
    runs = [
        model.solve((0, 8), t_eval=TIMES, rtol=1e-12, atol=1e-14, set={name: value + side * step}) for side in (1, -1)
    ]
    return (runs[0].y - runs[1].y) / (2 * step) if all(run.success for run in runs) else np.nan


@pytest.mark.filterwarnings("ignore::odec.ModelWarning")
@pytest.mark.parametrize("method", ["auto", "bdf"])
def test_generated_events(method):
    right, wrong = 0, []
    for seed in SEEDS:
        model = odec.compile(generate(seed))
        found = model.solve((0, 8), t_eval=TIMES, sensitivities=NAMES, method=method, rtol=1e-10, atol=1e-12)
        if not found.success:
            continue
        for name in NAMES:
            value = model.integrator()[name]
            wide, narrow = (differences(model, name, value, step) for step in (1e-5, 2e-6))
            exact = np.array([found[f"d{state}/d{name}"] for state in model.states])
            if not np.allclose(wide, narrow, rtol=1e-4, atol=1e-4):
                continue
            if np.allclose(exact, narrow, rtol=1e-3, atol=1e-3):
                right += 1
            else:
                wrong.append((seed, name))
    assert not wrong
    assert right >= 0.9 * len(NAMES) * len(SEEDS)
