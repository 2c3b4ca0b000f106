"""Where the benchmark reads and writes."""

from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
MODELS = ROOT / "bench" / "models"
NATIVE = ROOT / "bench" / "native"
DOCUMENT = ROOT / "docs" / "speed.md"
ODEC = ROOT / "build" / "odec"
TIMER = ROOT / "build" / "odec_timer"
LIKELIHOOD_TIMER = ROOT / "build" / "odec_likelihood_timer"
WORK = ROOT / "build" / "bench"
