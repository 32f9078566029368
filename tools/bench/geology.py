"""The cost of real geology and of the estimate, as ratios in one run: geology.py TOOL FOLDER

Times are the whole process's on the processor, the least of several runs taken in turn. With DATA
in the environment, its Landers and Reek cases are included.
"""
from __future__ import annotations

import json
import math
import os
import resource
import subprocess
import sys
from operator import itemgetter
from pathlib import Path
from typing import Any

TOOL, WORK = sys.argv[1], Path(sys.argv[2])
METHODS = ("split", "immersed", "mixed")
DROP = "[boundary xmin]\npressure = 1\n[boundary xmax]\npressure = 0\n"
PLAIN = "solver.estimate=no"
SQUARE = "points = .4 .3 .3, .5 .7 .3, .6 .7 .7, .5 .3 .7"


def run(arguments: list[str]) -> tuple[float, Any]:
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    text = subprocess.check_output([TOOL, *arguments, "--json"], stderr=subprocess.DEVNULL)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime, json.loads(text)


def quickest(*jobs: list[str]) -> list[tuple[float, Any]]:
    rounds = [[run(job) for job in jobs] for _ in range(5)]
    return [min(runs, key=itemgetter(0)) for runs in zip(*rounds)]


def solve(name: str, box: str, size: float, fault: str, *settings: str) -> list[str]:
    case = WORK / f"{name}.ini"
    case.write_text(
        f"[mesh]\nbox = {box}\nsize = {size}\n[fault f]\n{fault}\ntransmissibility = 0.1\n{DROP}"
    )
    return ["solve", str(case), *(word for setting in settings for word in ("--set", setting))]


def report(what: str, value: float, limit: float, detail: str = "") -> None:
    verdict = f"<= {limit}: {'met' if value <= limit else 'MISSED'}"
    print(f"  {what:<58} {value:>8.3g}  {verdict:<16} {detail}", flush=True)


def write_wave(count: int) -> Path:
    path = WORK / f"wave{count}.obj"
    with path.open("w") as file:
        for j in range(count + 1):
            for i in range(count + 1):
                y, z = 0.15 + 0.7 * i / count, 0.15 + 0.7 * j / count
                file.write(f"v {0.5 + 0.06 * math.sin(6 * y) * math.cos(3 * z):.9f} {y} {z}\n")
        for j in range(count):
            for a in range(j * (count + 1) + 1, (j + 1) * (count + 1)):
                b = a + count + 1
                file.write(f"f {a} {a + 1} {b + 1}\nf {a} {b + 1} {b}\n")
    return path


def triangles() -> None:
    """One surface in 5,000 and in 500,000 triangles"""
    files = [write_wave(count) for count in (50, 500)]
    few, many, read_few, read_many = quickest(
        *(solve(file.stem, "0 0 0, 1 1 1", 0.0625, f"file = {file.name}") for file in files),
        *(["info", str(file)] for file in files),
    )
    flows = [outcome[1]["boundaries"]["xmax"]["outflow"] for outcome in (few, many)]
    report("change in the flow", abs(flows[1] / flows[0] - 1), 0.005)
    report("growth of the cells", many[1]["cells"] / few[1]["cells"], 1.2)
    report(
        "growth of the time, over that of reading",
        many[0] / few[0] / (read_many[0] / read_few[0]),
        1,
        f"{few[0]:.2f} to {many[0]:.2f} s; reading {read_few[0]:.3f} to {read_many[0]:.2f} s",
    )


def fields() -> None:
    """Time a cell, over that of a box with one plane fault and about as many cells"""
    for name, size in (("landers", 0.043), ("reek", 0.06)):
        real, plane = quickest(
            ["solve", f"{os.environ['DATA']}/field/{name}.ini", "--set", PLAIN],
            solve("plane", "0 0 0, 1 1 1", size, SQUARE, PLAIN),
        )
        cells = [outcome[1]["cells"] for outcome in (real, plane)]
        detail = f"{cells[0]} cells in {real[0]:.2f} s against {cells[1]} in {plane[0]:.2f} s"
        report(name, real[0] / cells[0] / (plane[0] / cells[1]), 2, detail)


def estimate() -> None:
    """What the estimate adds to a solve"""
    for dim, box, size, fault in (
        (2, "0 0, 2 1", 0.004, "points = 1 .3, 1 .7"),
        (3, "0 0 0, 1 1 1", 0.025, SQUARE),
    ):
        for method in METHODS:
            choices = (f"solver.estimate={choice}" for choice in ("no", "yes"))
            plain, estimated = quickest(
                *(solve("box", box, size, fault, f"solver.method={method}", c) for c in choices)
            )
            detail = f"{plain[1]['cells']} cells in {plain[0]:.2f} s"
            report(f"{dim}D {method}", estimated[0] / plain[0] - 1, 0.3, detail)


WORK.mkdir(parents=True, exist_ok=True)
for part in (triangles, *([fields] if "DATA" in os.environ else []), estimate):
    print(f"\n{part.__doc__}")
    part()
