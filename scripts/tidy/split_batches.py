"""split_batches.py BUILD OUTPUT: gives each source of a unity batch its own entry in OUTPUT/compile_commands.json."""

import json
import re
import sys
from collections.abc import Iterator
from pathlib import Path


def sources_of(entry: dict[str, str]) -> Iterator[dict[str, str]]:
    batch = entry["file"]
    if "/Unity/" not in batch:
        yield entry
        return
    for source in re.findall(r'^#include "(.*)"$', Path(batch).read_text(), re.MULTILINE):
        yield entry | {"file": source, "command": entry["command"].replace(batch, source)}


if __name__ == "__main__":
    build, output = map(Path, sys.argv[1:])
    entries = json.loads((build / "compile_commands.json").read_text())
    output.mkdir(exist_ok=True)
    (output / "compile_commands.json").write_text(json.dumps([one for entry in entries for one in sources_of(entry)]))
