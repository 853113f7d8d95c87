"""A year's `backfill` in turns with that of 0.2.0, and `study` on what it has stored."""

import os
import shutil
import subprocess
from functools import partial

from benchmarks.history import write_export
from benchmarks.measuring import COMMAND, seconds, show
from tests.support.places import ROOT

RELEASE = "a5e423c"
ROUNDS = 3


def run(folder):
    (released := folder / "released").mkdir()
    subprocess.run(
        f"git archive {RELEASE} | tar -x -C {released}", shell=True, check=True, cwd=ROOT
    )
    config, export = write_export(folder, years=1, into="plant")

    def command(code, *arguments):
        environment = os.environ | {"PYTHONPATH": str(code)}
        run = partial(subprocess.run, check=True, capture_output=True, env=environment, cwd=code)
        return seconds(lambda: run([*COMMAND, *arguments]))

    def backfill(code):
        shutil.rmtree(config.with_name("data"), ignore_errors=True)
        return command(code, "backfill", config, export)

    rounds = [(backfill(released), backfill(ROOT)) for _ in range(ROUNDS)]
    before, now = map(min, zip(*rounds, strict=True))
    show("a year of minutes with 0.2.0", before, "s")
    show("today's speed against that", before / now, "×", at_least=1.4)
    flags = ("--coolant-inlet-temperature=15,25,35", "--coolant-flow=650", "--ua=780")
    study = command(ROOT, "study", config, *flags)
    show("`study` of that year at three temperatures, against it", study / now, "×", at_most=1)
