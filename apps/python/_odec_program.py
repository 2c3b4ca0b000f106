"""The `odec` command that pip installs.

It runs inside Python, which the libSBML of `odec[sbml]` needs. It stands outside the package, so that it starts without
importing NumPy.
"""

import os
import signal
import sys
from importlib.machinery import PathFinder
from importlib.util import module_from_spec


def main() -> int:
    spec = PathFinder.find_spec("_core", [os.path.join(os.path.dirname(__file__), "odec")])
    assert spec is not None
    core = module_from_spec(spec)
    # Python would only note a Ctrl-C, and act on it once the program has ended.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    assert spec.loader is not None
    spec.loader.exec_module(core)
    return int(core.run_program([os.fsencode(word) for word in sys.argv[1:]]))


if __name__ == "__main__":
    sys.exit(main())
