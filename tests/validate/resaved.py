"""A sample, saved in another way, gives the clean result or an error, never another result."""
import json
import math
import os
import random
import re
import subprocess
import sys
from pathlib import Path
from typing import Any, Callable, Optional

TOOL, WORK, DATA = sys.argv[1], Path(sys.argv[2]), Path(sys.argv[3])
ROUNDS = int(os.environ.get("RESAVES", 25))
ENCODINGS = ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "latin-1", "utf-32"]
TITLES = [
    "Faults of the north field",
    "Survey 2024",
    "Survey, 2024",
    "Table 1: x and y in m",
    "# made by hand",
    "Exported;by;me",
    "sep=;",
    '"Site 7, lines 1, 2"',
]
Choices = dict[str, Any]


def numbers_of(value: Any) -> list[float]:
    if isinstance(value, dict):
        kept = [
            "parts",
            "measure",
            "extent",
            "lower",
            "upper",
            "range",
            "probes",
            "pressure",
            "outflow",
            "flux",
        ]
        return [
            x
            for key, item in value.items()
            for x in numbers_of(item)
            if key in kept or (isinstance(item, dict) and key != "seconds")
        ]
    if isinstance(value, list):
        return [x for item in value for x in numbers_of(item)]
    return [math.inf if value is None else value] if not isinstance(value, str) else []


def result_of(command: list[str], path: Path) -> Optional[list[float]]:
    done = subprocess.run(
        [TOOL] + [word.replace("@", str(path)) for word in command] + ["--json"],
        capture_output=True,
    )
    assert done.returncode == 0 or (done.returncode == 1 and done.stderr), done
    return None if done.returncode else sorted(numbers_of(json.loads(done.stdout)))


def with_commas(text: str) -> str:
    return re.sub(r"(?<=\d)\.(?=\d)", ",", text)


def resave_table(lines: list[str], choices: Choices) -> list[str]:
    """Columns move only where a header names them."""
    old = "," if "," in lines[-1] else None
    is_kept = [
        line.startswith(">") or (line.startswith("#") and (i > 0 or "x" not in line.lower()))
        for i, line in enumerate(lines)
    ]
    rows = [[field.strip() for field in line.lstrip("#").split(old)] for line in lines]
    order = list(range(len(rows[0])))
    if "order" in choices and not is_kept[0] and re.search("[a-df-z]", lines[0], re.I):
        random.shuffle(order)
        rows = [[row[k] for k in order] for row in rows]
    separator = choices.get("separator", old or " ")

    def write(field: str) -> str:
        field = with_commas(field) if "comma" in choices else field
        return (
            f'"{field}"'
            if "quotes" in choices
            or separator.strip(" ") in field
            and separator.strip(" ")
            or separator == " "
            and " " in field
            else field
        )

    return [
        line if kept else "#" * line.startswith("#") + separator.join(map(write, row))
        for line, row, kept in zip(lines, rows, is_kept)
    ]


def resave_text(lines: list[str], choices: Choices) -> list[str]:
    separator = choices.get("separator", " ")
    lines = [re.sub(r"(?<=\d) (?=[-\d])", separator, line) for line in lines]
    return [with_commas(line) if "comma" in choices else line for line in lines]


def resave(
    path: Path, change: Callable[[list[str], Choices], list[str]], choices: Choices
) -> bytes:
    lines = change(
        path.read_text().splitlines()[
            : 400 if change is resave_table and path.suffix == ".utm" else None
        ],
        choices,
    )
    if "title" in choices:
        lines.insert(0, choices["title"])
    for _ in range(choices.get("blanks", 0)):
        lines.insert(random.randrange(len(lines) + 1), "")
    text = choices.get("case", str)(choices.get("ending", "\n").join(lines + [""]))
    return text.encode(choices.get("encoding", "utf-8"), "replace")


def choose() -> Choices:
    every = {
        "encoding": random.choice(ENCODINGS),
        "ending": random.choice(["\r\n", "\r", "\r\r\n"]),
        "separator": random.choice([",", ", ", ";", "; ", "\t", " ", "|"]),
        "comma": True,
        "quotes": True,
        "case": random.choice([str.upper, str.lower, str.title]),
        "title": random.choice(TITLES),
        "blanks": random.randrange(1, 5),
        "order": True,
    }
    return dict(random.sample(list(every.items()), random.randrange(1, 4)))


def check(path: Path, change: Callable[[list[str], Choices], list[str]], *command: Any) -> None:
    copy, words = WORK.resolve() / ("resaved" + path.suffix), list(map(str, command))
    copy.write_bytes(resave(path, change, {}))
    clean, refusals, is_sound = result_of(words, copy), 0, True
    for _ in range(ROUNDS if clean else 0):
        choices = choose()
        copy.write_bytes(resave(path, change, choices))
        result = result_of(words, copy)
        refusals += result is None
        if (
            clean
            and result is not None
            and (
                len(result) != len(clean)
                or not all(
                    math.isclose(a, b, rel_tol=1e-9, abs_tol=1e-30) for a, b in zip(result, clean)
                )
            )
        ):
            print("  another result with", choices, copy.read_bytes()[:100])
            is_sound = False
    print("ok" if clean and is_sound else "FAIL", f"{path.name}: {refusals} of {ROUNDS} refused")


random.seed(1)
cases, field, own = DATA / "cases", DATA / "field", Path("tests/data")
for table in [
    own / "network.csv",
    own / "traces.csv",
    own / "maps/lines.gmt",
    field / "Algeroyna_1to100.csv",
    field / "CFM5.3_traces.utm",
    field / "reek/reek_traces.csv",
    *field.glob("top_upper*"),
    *cases.glob("network_header_ignored/*.csv"),
    cases / "csv_first_row_dropped/net.csv",
    *cases.glob("vertex_table*/*.csv"),
    *cases.glob("zero_length*/*.csv"),
    *cases.glob("typed*/*.csv"),
]:
    check(table, resave_table, "info", "@")
for table in [
    own / "points.csv",
    *cases.glob("csv_id*/[nx]*"),
    *cases.glob("csv_first*/[bh]*.csv"),
    *cases.glob("well_not*/p.csv"),
]:
    check(table, resave_table, "solve", cases / "csv_id_read_as_x/c.ini", "--probe", "@")
check(
    cases / "permeability_header_ignored/k.csv",
    resave_table,
    "solve",
    cases / "permeability_header_ignored/c.ini",
    "--set",
    "rock.permeability_file=@",
)
for text in [
    field / "k11.asc",
    field / "Bolton.ts",
    own / "maps/lines.geojson",
    own / "maps/slab_text.vtu",
    own / "sheet.obj",
    own / "sheet.stl",
]:
    check(text, resave_text, "info", "@")
for text in [
    Path("tests/cases/slab.ini"),
    Path("tests/cases/field.ini"),
    *cases.glob("typed*/[flu]*.ini"),
    *cases.glob("semicolon*/t*.ini"),
    *cases.glob("parentheses*/[bp]*.ini"),
]:
    check(text, resave_text, "solve", "@")
