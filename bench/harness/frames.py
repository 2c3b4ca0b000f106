"""The slowest frame of a host's control loop, against its usual one."""

import json
import subprocess

from .places import MODELS, TIMER
from .results import Result, duration, times
from .session import Session

MOST_TIME = 100


def slowest(_session: Session) -> Result:
    command = [str(TIMER.with_name("odec_frame_timer")), str(MODELS / "motor.ode")]
    found = json.loads(subprocess.run(command, capture_output=True, text=True, check=True).stdout)
    ratio, allocations = found["slowest"] / found["median"], found["allocations"]
    both = f"{duration(found['slowest'])} against {duration(found['median'])}"
    is_met = ratio <= MOST_TIME and allocations == 0
    return Result(f"{times(ratio)} its time ({both}); {allocations} allocations", is_met)
