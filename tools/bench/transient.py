"""A faulted 3D pumping test against OPM Flow, at equal error: transient.py WELL_TEST FOLDER

An error is the largest relative one in any drawdown, against the same program's converged answer.
Times are the whole process's on the processor. The gauges and the case are in opm.py.
"""
from __future__ import annotations

import json
import sys
from pathlib import Path
from typing import Any

import opm

PROGRAM, WORK = sys.argv[1], Path(sys.argv[2])
ERROR = 0.02
METHODS = ("split", "immersed", "mixed")
# A cell's width and height, the tolerance, and the cell limit; 0 is the default.
OUR_LADDER = ("250 20 1e-2 200000", "250 10 1e-2 200000", "0 0 0 0", "50 10 3e-3 0")
# OPM's split of a block, and its steps to each report.
THEIR_LADDER = ((3, 8), (3, 16), (3, 32), (3, 64), (5, 8), (5, 16), (7, 8))


def report(what: str, value: float, detail: str = "") -> None:
    print(f"  {what:<58} {value:>8.3g}  {detail}", flush=True)


def verdict(target: str, is_met: bool) -> str:
    return f"{target}: {'met' if is_met else 'MISSED'}"


def well_test(*words: object) -> tuple[Any, float]:
    output, seconds = opm.timed([PROGRAM, *map(str, words)])
    return json.loads(output), seconds


def ours(*words: object) -> opm.Run:
    figures, seconds = well_test(*words)
    return opm.Run(figures["drawdowns"], seconds)


def distance(drawdowns: list[float], reference: list[float]) -> float:
    return max(abs(value / exact - 1) for value, exact in zip(drawdowns, reference))


def their_limit(runs: dict[tuple[int, int], opm.Run]) -> list[float]:
    """Richardson's extrapolation: of first order in time, and of second in space."""
    keys = ((7, 8), (5, 8), (3, 8), (3, 32), (3, 64))
    return [
        fine + (fine - medium) * 25 / 24 + (2 * shortest - short - long)
        for fine, medium, long, short, shortest in zip(*(runs[key].drawdowns for key in keys))
    ]


def quickest(runs: list[opm.Run], limit: list[float]) -> float:
    times = [run.seconds for run in runs if distance(run.drawdowns, limit) <= ERROR]
    return min(times, default=float("nan"))


def compare() -> None:
    theirs = {key: opm.run(WORK, *key) for key in THEIR_LADDER}
    limit, own_limit = their_limit(theirs), ours("split", 35, 4, 0, 0).drawdowns
    gap = distance(own_limit, limit)
    report("converged: largest difference from OPM Flow", gap, verdict("<= 0.02", gap <= 0.02))
    for (split, steps), run in theirs.items():
        name = f"    OPM Flow, {210 * split**3} cells, {4 * steps} steps: error"
        report(name, distance(run.drawdowns, limit), f"{run.seconds:.2f} s")
    for method in METHODS:
        runs = [ours(method, *rung.split()) for rung in OUR_LADDER]
        for rung, run in zip(OUR_LADDER, runs):
            name = f"    {method}, {rung}: error"
            report(name, distance(run.drawdowns, own_limit), f"{run.seconds:.2f} s")
        ratio = quickest([*theirs.values()], limit) / quickest(runs, own_limit)
        detail = verdict(">= 10", ratio >= 10) if ratio > 0 else "one did not reach it"
        report(f"OPM Flow / {method}, at an error of {100 * ERROR:g} %", ratio, detail)


def step_cost() -> None:
    for method in METHODS:
        figures, _ = well_test(method, 100, 20, 1e-3, "cost")
        ratio = figures["step"] / figures["steady"]
        name = f"{method}, {figures['cells']} cells: a step / a first steady solve"
        report(name, ratio, verdict("<= 0.5", ratio <= 0.5))


if __name__ == "__main__":
    step_cost()
    compare()
