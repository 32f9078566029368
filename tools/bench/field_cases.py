"""Case files of the field problems whose linear systems are timed, from the data in a folder."""
from __future__ import annotations

from pathlib import Path

DROP = "[boundary xmin]\npressure = 1\n[boundary xmax]\npressure = 0\n"


def spe10(data: Path, work: Path) -> Path:
    """Model 1, with each of its cells divided in 8 by 8."""
    rows = (data / "benchmarks" / "spe10_model1_permeability.csv").read_text().replace(",", " ")
    header = "ncols 100\nnrows 20\nxllcorner 0\nyllcorner 0\ndx 7.62\ndy 0.762\n"
    (work / "spe10.asc").write_text(header + rows)
    case = work / "spe10.ini"
    case.write_text(
        "[mesh]\nbox = 0 0, 762 15.24\nsize = 0.9525 0.09525\n"
        f"[rock]\npermeability_file = spe10.asc\n{DROP}"
    )
    return case


def berre_4(data: Path, work: Path) -> Path:
    """The field network of Berre et al. (2021)."""
    case = work / "berre4.ini"
    case.write_text(
        "[mesh]\nbox = -500 100 -100, 350 1500 500\nsize = 100\ntip_size = 100\n"
        f"[fault f]\nfile = {data / 'benchmarks' / '3d4_field_network.csv'}\n"
        "permeability_along = 1e4\nthickness = 1e-2\n"
        "[boundary a]\nbox = -500 100 -100, -500 400 100\npressure = 0\n"
        "[boundary b]\nbox = 350 100 -100, 350 400 100\npressure = 0\n"
        "[boundary c]\nbox = -500 1500 300, -200 1500 500\ninflow = 1\n"
        "[boundary d]\nbox = -500 1200 300, -500 1500 500\ninflow = 1\n"
    )
    return case


def cases(data: Path, work: Path) -> dict[str, Path]:
    return {
        "Landers": data / "field" / "landers.ini",
        "Reek": data / "field" / "reek.ini",
        "SPE10": spe10(data, work),
        "Berre's case 4": berre_4(data, work),
    }
