"""What a whole process uses: CPU time and peak memory."""

import math
import os
import subprocess
import tempfile
from dataclasses import dataclass, replace
from pathlib import Path

LARGEST_ADDRESS_SPACE = 8 << 30
MOST_REPEATS = 30


@dataclass(frozen=True)
class Usage:
    ok: bool
    seconds: float
    peak_bytes: int
    printed: str
    said: str


def spawn(command: list[str]) -> Usage:
    with tempfile.TemporaryFile("w+") as printed, tempfile.TemporaryFile("w+") as said:
        process = subprocess.Popen(command, stdout=printed, stderr=said)
        _, status, used = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
        printed.seek(0)
        said.seek(0)
        return Usage(status == 0, used.ru_utime + used.ru_stime, 0, printed.read(), said.read())


def measure(command: list[str], limit: float, budget: float = 0) -> Usage:
    """Kills a run after `limit` seconds of CPU time. One that ends well is repeated while that fits in `budget`."""
    with tempfile.NamedTemporaryFile() as peak:
        limits = ["prlimit", f"--cpu={math.ceil(limit)}", f"--as={LARGEST_ADDRESS_SPACE}"]
        # Through GNU time, since a direct child would inherit this process's own peak.
        first = spawn(["/usr/bin/time", "-q", "-f", "%M", "-o", peak.name, *limits, *command])
        peak_bytes = 1024 * int(Path(peak.name).read_text())
    repeats = min(int(budget / first.seconds), MOST_REPEATS) if first.ok else 0
    again = (spawn(command) for _ in range(repeats))
    return replace(
        first, seconds=min(run.seconds for run in (first, *again) if run.ok or run is first), peak_bytes=peak_bytes
    )
