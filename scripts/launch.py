"""Runs `launch.py LIMIT COMMAND...`, and prints the command's exit code, seconds and peak bytes.

A process inherits its parent's peak, so the parent must be as small as this.
LIMIT is in bytes of address space, or 0.
"""

import resource
import subprocess
import sys
import time

limit = int(sys.argv[1])
if limit:
    resource.setrlimit(resource.RLIMIT_AS, (limit, limit))
started = time.perf_counter()
code = subprocess.call(sys.argv[2:], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
seconds = time.perf_counter() - started
unit = 1 if sys.platform == "darwin" else 1024
print(code, seconds, unit * resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
