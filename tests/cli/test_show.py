"""`odec show`: what it prints is run as Python, and compared with results derived by hand."""

import math
import re

import pytest

FORCED = "param a = 3\ninit x = 1, y = 1\nx' = y*sin(t)\ny' = -a*x^3\n"


def evaluate(text, **values):
    """Carries out the printed assignments in order. A name such as f'[x] or df[x]/dy is a key of the result."""
    for line in text.splitlines():
        if line and not line.startswith("#"):
            name, _, formula = line.removeprefix("let ").partition(" = ")
            formula = re.sub(r"f'*\[\w+\]", lambda found: f"({values[found[0]]})", formula).replace("^", "**")
            values[name] = eval(formula, vars(math).copy(), values)
    return values


def test_jacobian_of_rossler_reads_as_on_paper(odec):
    assert odec("show", "models/rossler.ode", "jacobian").stdout.splitlines()[1:] == [
        "df[x]/dy = -1",
        "df[x]/dz = -1",
        "df[y]/dx = 1",
        "df[y]/dy = a",
        "df[z]/dx = z",
        "df[z]/dz = x - c",
    ]


def test_derivatives_include_the_time(odec):
    t, x, y, a = 0.7, 1.3, -0.4, 3
    found = evaluate(odec("show", "-", "derivatives", stdin=FORCED).stdout, t=t, x=x, y=y, a=a)
    x1, y1 = y * math.sin(t), -a * x**3
    x2, y2 = y1 * math.sin(t) + y * math.cos(t), -3 * a * x**2 * x1
    x3, y3 = (y2 - y) * math.sin(t) + 2 * y1 * math.cos(t), -3 * a * (2 * x * x1**2 + x**2 * x2)
    names = [f"{f}[{state}]" for f in ("f", "f'", "f''") for state in "xy"]
    assert [found[name] for name in names] == pytest.approx([x1, y1, x2, y2, x3, y3], rel=1e-14)


def rossler(x, y, z, h, a=0.2, b=0.2, c=5.7):
    y += h * (x + a * y)
    z += h * (b + z * (x - c))
    x += 2 * h * (-y - z)
    return x, (y + h * x) / (1 - a * h), (z + h * b) / (1 - h * (x - c))


def sprott_a(x, y, z, h):
    x += h * y
    y += h * (-x + y * z)
    z += 2 * h * (1 - y * y)
    y = (y - h * x) / (1 - h * z)
    return x + h * y, y, z


def sprott_e(x, y, z, h):
    x += h * y * z
    y += h * (x * x - y)
    z += 2 * h * (1 - 4 * x)
    y = (y + h * x * x) / (1 + h)
    return x + h * y * z, y, z


def van_der_pol(x, y, z, h):
    y += h * ((1 - x * x) * y - x)
    x += 2 * h * y
    return x, (y - h * x) / (1 - h * (1 - x * x)), z


@pytest.mark.parametrize(
    ("scheme", "order"), [(rossler, "y,z,x"), (sprott_a, "x,y,z"), (sprott_e, "x,y,z"), (van_der_pol, "y,x")]
)
def test_split_is_the_scheme_of_the_esimm_paper(odec, scheme, order):
    text = odec("show", f"models/{scheme.__name__}.ode", "split", "--cd-order", order).stdout
    parameters = {"a": 0.2, "b": 0.2, "c": 5.7} if scheme is rossler else {"a": 1, "b": 1, "d": 1, "mu": 1}
    found = evaluate(text, x=0.3, y=-1.1, z=0.8, H=0.2, **parameters)
    assert [found[name] for name in "xyz"] == pytest.approx(scheme(0.3, -1.1, 0.8, 0.1), rel=1e-14)
    assert len(re.findall(r"^[xyz] = ", text, flags=re.MULTILINE)) == 2 * len(order.split(",")) - 1


def test_split_says_where_it_iterates(odec):
    text = odec("show", "-", "split", stdin="init H = 1\nH' = -H^3\n").stdout
    assert "solve for H by Newton's method:\nH = old(H) + H_/2*(-H^3)" in text


def test_llvm_follows_the_method(odec):
    texts = [
        odec("show", "-", "llvm", "--method", name, "--step", "0.1", stdin=FORCED).stdout for name in ("rk4", "lil4")
    ]
    assert all("define " in text and "fmul" in text for text in texts)
    assert texts[0] != texts[1]


def test_shared_terms_keep_the_text_short(odec):
    chain = "".join(f"let r{i + 1} = sin(r{i})*cos(r{i})\n" for i in range(200))
    assert len(odec("show", "-", "derivatives", stdin=f"init x = 1\nlet r0 = x\n{chain}x' = r200\n").stdout) < 200_000


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("", "WHAT is missing"),
        ("jacobain", "'jacobian'"),
        ("split --cd-order x,x", "error"),
        ("split --cd-order x,q", "'q'"),
    ],
)
def test_bad_requests(odec, arguments, message):
    assert message in odec("show", "-", *arguments.split(), stdin=FORCED, code=2).stderr
