"""`odec stability` against regions that are known in closed form."""

import csv

import numpy as np
import pytest
from pytest import approx


def boundary(odec, *arguments):
    rows = csv.DictReader(odec("stability", *arguments).stdout.splitlines())
    return np.array([complex(float(row["re"]), float(row["im"])) for row in rows])


def test_eulers_region_is_a_disc(odec):
    z = boundary(odec, "ab1")
    assert abs(z + 1) == approx(1)
    assert [z.real.min(), z.imag.min(), z.imag.max()] == approx([-2, -1, 1], abs=1e-3)


def test_milne_is_stable_on_a_piece_of_the_imaginary_axis(odec):
    z = boundary(odec, "milne")
    assert z.real == approx(0, abs=1e-12)
    assert z.imag.max() == approx(3**0.5, abs=1e-3)


def test_loops_of_the_locus_are_no_boundary(odec):
    rho, sigma = np.array([1, -1, 0, 0, 0]), np.array([0, 55, -59, 37, -9]) / 24
    points = boundary(odec, "ab4")
    assert len(points) > 100
    assert np.array([max(abs(np.roots(rho - z * sigma))) for z in points]) == approx(1)


def test_the_smallest_island_is_outlined(odec):
    z = boundary(odec, "tdhlm1")
    island = z[z.real < -1]
    assert [island.real.min(), island.real.max()] == approx([-2.73, -2.68], abs=0.005)


@pytest.mark.parametrize("k", [0, 1, 3])
def test_esimm_on_the_two_dimensional_problem(odec, k):
    def growth(z):
        d = 2 * z.real / (1 + k)
        a = np.array([[k * d, 2], [(k * d * d - abs(z) ** 2) / 2, d]])

        def cd(h):
            lower, upper, one = np.tril(a, -1) * h / 2, np.triu(a) * h / 2, np.eye(2)
            return np.linalg.solve(one - upper, one + lower) @ np.linalg.solve(one - lower, one + upper)

        return max(abs(np.linalg.eigvals(np.block([[8 / 7 * cd(1), -cd(2) / 7], [np.eye(2), np.zeros((2, 2))]]))))

    z = boundary(odec, "esimm3", "--asymmetry", k)[::20]
    assert len(z) > 20
    assert [growth(point) for point in z] == approx(np.ones(len(z)), abs=1e-4)


def test_relative_stability_ends_where_the_roots_are_equally_large(odec):
    # The roots of w² - (1 + 3z/2) w + z/2 are opposite at z = -2/3.
    z = boundary(odec, "ab2", "--relative")
    assert z[abs(z.imag) < 1e-6].real == approx(-2 / 3, abs=1e-4)


def test_the_picture_names_every_method(odec, tmp_path):
    picture = tmp_path / "regions.svg"
    odec("stability", "lil4", "lil4:pece", "--rho=1,-1", "--sigma=1", "--real=-3:1", "--plot", picture)
    assert all(f">{name}<" in picture.read_text() for name in ["lil4", "lil4:pece", "formula", "Re hλ"])


@pytest.mark.parametrize(
    "arguments, complaint",
    [(["cd", "--relative"], "two principal roots"), (["cd", "-k", "-1"], "negative"), (["ab1", "--real=1:0"], "less")],
)
def test_bad_requests(odec, arguments, complaint):
    assert complaint in odec("stability", *arguments, code=2).stderr
