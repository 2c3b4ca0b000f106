"""A quick run of fit_coverage.py, and the gradients of its problems."""

import runpy
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import odec

campaign = runpy.run_path(str(Path(__file__).with_name("fit_coverage.py")))


def test_intervals_and_bands_hold_the_truth():
    found = [campaign["coverage"](name, range(20)) for name in campaign["ERROR_MODELS"]]
    # At 95%, fewer than 15 of 20 has a chance of 1 in 3,000, and the mean of all a standard error under 1%.
    assert min(min(each.values()) for each in found) >= 0.75
    assert np.mean([value for each in found for value in each.values()]) == approx(0.95, abs=0.025)


@pytest.mark.parametrize("name", campaign["ERROR_MODELS"])
def test_the_gradient_against_differences(name):
    fit, _ = campaign["problem"](odec.compile(campaign["MODEL"]), name, 0)
    values = np.array(list(fit.values.values()))
    steps = 1e-6 * np.diag(values)
    rises = [fit.evaluate(values + step).log_likelihood - fit.evaluate(values - step).log_likelihood for step in steps]
    assert fit.evaluate(values, gradient=True).gradient == approx(rises / (2e-6 * values), rel=1e-4, abs=1e-4)
