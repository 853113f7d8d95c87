import subprocess
import sys
import time
from contextlib import closing

import apsw

MISSED = []
COMMAND = [sys.executable, "-m", "hrsg_monitor"]
# The peak is read in the process itself: one inherited over fork would count the benchmark's own.
_WITH_PEAK = """import atexit, runpy, sys
peak = lambda: next(line for line in open("/proc/self/status") if "VmHWM" in line).split()[1]
atexit.register(lambda: print(peak()))
runpy.run_module(sys.argv.pop(1), run_name="__main__")"""


def show(label, value, unit="", at_least=None, at_most=None):
    target = ""
    if at_least is not None or at_most is not None:
        met = value >= at_least if at_most is None else value <= at_most
        target = (
            f"target {'≥' if at_most is None else '≤'} {at_least or at_most:.4g}: "
            f"{'met' if met else 'MISSED'}"
        )
        MISSED.extend([] if met else [label])
    print(f"  {label:<58}{value:>10,.{0 if value >= 100 else 2}f} {unit:<6}{target}", flush=True)


def seconds(work):
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def quietly(command):
    return subprocess.run(command, check=True, capture_output=True, text=True).stdout


def whole_process(module, *arguments):
    """Its seconds, and its peak memory in MB."""
    start = time.perf_counter()
    out = quietly([sys.executable, "-c", _WITH_PEAK, module, *arguments])
    return time.perf_counter() - start, int(out.split()[-1]) * 1024 / 1e6


def bytes_a_cycle(data_dir):
    """All pages of the blocks and of their indexes, for each cycle in them."""
    with closing(apsw.Connection(str(data_dir / "journal.sqlite"))) as db:
        size = db.execute("SELECT sum(pgsize) FROM dbstat WHERE name LIKE 'blocks%'").get
        return size / db.execute("SELECT sum(count) FROM blocks").get
