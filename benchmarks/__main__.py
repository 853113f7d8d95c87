"""`make bench`, or `make bench ARGS="calculation load"` for some. Exits 1 on a missed target."""

import os
import platform
import sys
import tempfile
from pathlib import Path

from benchmarks import against_release, calculation, history, journal, latency, load, variety
from benchmarks.measuring import MISSED

SUITES = {
    "calculation": calculation,
    "history": history,
    "release": against_release,
    "journal": journal,
    "variety": variety,
    "latency": latency,
    "load": load,
}

if __name__ == "__main__":
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    for name in sys.argv[1:] or SUITES:
        print(f"\n{name}")
        with tempfile.TemporaryDirectory() as folder:
            SUITES[name].run(Path(folder))
    sys.exit(f"\nMissed: {'; '.join(MISSED)}" if MISSED else 0)
