"""A pumping test in a faulted, layered reservoir, as a water-only deck for OPM Flow.

well_test.c has the same case. Lengths are in metres, times in days and pressures in bars.
"""
from __future__ import annotations

import resource
import struct
import subprocess
from pathlib import Path
from typing import NamedTuple

BLOCKS = (10, 7, 3)  # the coarsest grid; the well and the gauges are at its centres
BLOCK = (200.0, 200.0, 40.0)
MILLIDARCIES = (200.0, 20.0, 100.0)  # from the top down, and a tenth of that upwards
WELL = (3, 3)  # open in the top layer
GAUGES = ((2, 4, 0), (4, 3, 1), (5, 3, 0), (3, 1, 0), (3, 3, 2))
# The axis across each, its place on that, its ends on the other, and its mD / m.
FAULTS = ((0, 5, (0, 5), 0.2), (1, 2, (1, 5), 0.5))
TIMES = (2.0, 6.0, 20.0, 60.0)
START = 200.0


class Run(NamedTuple):
    drawdowns: list[float]  # at each time: in the well, and then at the gauges
    seconds: float


def timed(command: list[str]) -> tuple[bytes, float]:
    """A process's output, and its time on the processor."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    output = subprocess.check_output(command)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return output, after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def faults(split: int) -> str:
    """A multiplier puts the fault's resistance in series with that between two centres."""
    faces, multipliers = "", ""
    for number, (axis, place, (first, last), transmissibility) in enumerate(FAULTS):
        across, along = f"{place * split} {place * split}", f"{first * split + 1} {last * split}"
        for layer, permeability in enumerate(MILLIDARCIES):
            name = f"'F{number}L{layer}'"
            plan = f"{along} {across}" if axis else f"{across} {along}"
            faces += f"{name} {plan} {layer * split + 1} {(layer + 1) * split} {'XY'[axis]} /\n"
            open_face = permeability * split / BLOCK[axis]
            multipliers += f"{name} {1 / (1 + open_face / transmissibility)} /\n"
    return f"FAULTS\n{faces}/\nMULTFLT\n{multipliers}/\n"


def step_ends(count: int) -> list[float]:
    """Backward Euler needs equal steps to the first report, and longer ones after it."""
    ends = [TIMES[0] * (i + 1) / count for i in range(count)]
    for start, end in zip(TIMES, TIMES[1:]):
        ends += [start * (end / start) ** ((i + 1) / count) for i in range(count)]
    return ends


def centre(block: tuple[int, ...], split: int) -> str:
    return " ".join(str(i * split + split // 2 + 1) for i in block)


def deck(split: int, steps: int) -> str:
    """Each block is split so many ways along each axis, which must be odd."""
    nx, ny, nz = (count * split for count in BLOCKS)
    cells, ends = nx * ny * nz, step_ends(steps)
    sizes = "".join(f"D{axis}\n{cells}*{size / split} /\n" for axis, size in zip("XYZ", BLOCK))
    for axis, share in zip("XYZ", (1, 1, 0.1)):
        values = " ".join(f"{cells // 3}*{share * k}" for k in MILLIDARCIES)
        sizes += f"PERM{axis}\n{values} /\n"
    gauges = "".join(f"{centre(gauge, split)} /\n" for gauge in GAUGES)
    lengths = "".join(f"{end - start:.12g}\n" for start, end in zip([0.0, *ends], ends))
    # Between exactly equal pressures, Flow's Jacobian has no flux, and Newton's method crawls.
    pressures = "".join(f"{START + 1e-6 * (cell % 11):.6f}\n" for cell in range(cells))
    return (
        f"RUNSPEC\nDIMENS\n{nx} {ny} {nz} /\nWATER\nMETRIC\nUNIFOUT\n"
        f"START\n1 JAN 2000 /\nWELLDIMS\n1 {nz} 1 1 /\nFAULTDIM\n6 /\n"
        f"GRID\nGRIDFILE\n0 0 /\n{sizes}TOPS\n{nx * ny}*2000 /\n"
        f"PORO\n{cells}*0.2 /\n{faults(split)}"
        f"PROPS\nPVTW\n{START} 1 4e-5 1 0 /\nROCK\n{START} 6e-5 /\nDENSITY\n800 1000 1 /\n"
        f"SOLUTION\nPRESSURE\n{pressures}/\n"
        f"SUMMARY\nWBHP\n/\nBPR\n{gauges}/\n"
        f"SCHEDULE\nWELSPECS\nP G {centre(WELL, split)} 1* WATER /\n/\n"
        f"COMPDAT\nP 2* 1 {split} OPEN 2* 0.2 /\n/\nWCONPROD\nP OPEN WRAT 1* 1000 3* 1 /\n/\n"
        f"TSTEP\n{lengths}/\nEND\n"
    )


def records(path: Path, wanted: bytes) -> list[bytes]:
    """The arrays of one name in a short binary file of Eclipse's, whose records are Fortran's."""
    data, found, place, name = path.read_bytes(), [], 0, b""
    while place < len(data):
        (size,) = struct.unpack_from(">i", data, place)
        record = data[place + 4:place + 4 + size]
        if size == 16 and record[12:] in (b"INTE", b"REAL", b"CHAR", b"DOUB", b"LOGI"):
            name = record[:8].strip()
        elif name == wanted:
            found.append(record)
        place += size + 8
    return found


def drawdowns(case: Path, split: int) -> list[float]:
    specification = case.with_suffix(".SMSPEC")
    keywords = records(specification, b"KEYWORDS")[0].decode().split()
    numbers = struct.unpack(f">{len(keywords)}i", records(specification, b"NUMS")[0])
    columns = [keywords.index("WBHP")]
    for gauge in GAUGES:
        i, j, k = (int(index) - 1 for index in centre(gauge, split).split())
        columns.append(numbers.index(1 + i + BLOCKS[0] * split * (j + BLOCKS[1] * split * k)))
    rows: list[tuple[float, ...]] = [
        struct.unpack(f">{len(keywords)}f", record)
        for record in records(case.with_suffix(".UNSMRY"), b"PARAMS")
    ]
    reports = [min(rows, key=lambda row: abs(row[0] - when)) for when in TIMES]
    return [START - row[column] for row in reports for column in columns]


def run(folder: Path, split: int, steps: int) -> Run:
    """One thread, in `steps` steps to each report."""
    case = folder / "PUMPING.DATA"
    case.write_text(deck(split, steps))
    options = [
        "--threads-per-process=1",
        "--enable-adaptive-time-stepping=false",
        "--enable-terminal-output=false",
        "--output-mode=none",
        "--enable-gravity=false",
        "--newton-min-iterations=0",  # the problem is all but linear
        "--linear-solver-reduction=1e-3",
    ]
    _, seconds = timed(["flow", str(case), *options])
    return Run(drawdowns(case, split), seconds)
