"""An `init` that reads a state keeps to that state's own `init`, so setting the state brings a warning."""

import pytest

GATE = """param v0 = -65
let rest = 1/(1 + exp(-v/10))
init v = v0, m = rest, h = 1 - m, w = 3
v' = -v
m' = -m
h' = -h
w' = -w
"""
WARNING = "the initial value of 'm' reads 'v'"


@pytest.mark.parametrize(
    "command",
    [
        "run - --set v=-60",
        "run - --set v=-60 --sensitivity v0",
        "sweep - --vary v=-60:-50:3",
        "sweep - --vary v(0)=-60:-50:3 --lyapunov",
        "sweep - --vary w=1:2:3 --set v=-60",
        "lyapunov - --set v=-60 --skip 1",
        "steady - --set v=-60",
    ],
)
def test_every_command_warns_once(odec, command):
    assert odec(*command.split(), stdin=GATE).stderr.count(WARNING) == 1


def test_the_next_in_a_chain_is_named(odec):
    assert "of 'h' reads 'm'" in odec("-", "--set", "v=-60,m=0.5", stdin=GATE).stderr


@pytest.mark.parametrize("settings", ["v0=-60", "w=1", "h=1", "v=-60,m=0.5,h=0.5"])
def test_nothing_is_left_behind(odec, settings):
    assert odec("-", "--set", settings, stdin=GATE).stderr == ""


def test_a_sum_over_the_states_is_followed(odec):
    model = "init x[i] = i for i in 1..500\ninit s = sum(x[j] for j in 1..500)\nx[i]' = 0 for i in 1..500\ns' = 0"
    assert "of 's' reads 'x[7]'" in odec("-", "--final", "--set", "x[7]=0", stdin=model).stderr


def test_the_guess_of_an_unknown_may_read_a_state(odec):
    assert odec("-", "--set", "x=2", stdin="init x = 1\nunknown z = x\nx' = -z\n0 = z^3 + z - x").stderr == ""
