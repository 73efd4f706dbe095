"""The `fepflow` command."""

import os
import signal
import sys

from . import _native


def main() -> int:
    # Python's own handler would wait for the command to return.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    script = os.path.abspath(sys.argv[0])
    is_installed = os.path.basename(script) == "fepflow" and os.access(script, os.X_OK)
    program = [script] if is_installed else [sys.executable, "-m", "fepflow"]
    return _native.main(program, ["fepflow", *sys.argv[1:]])


if __name__ == "__main__":
    sys.exit(main())
