"""How the tool's time and memory grow when an input is ten times as large.

    python3 tools/bench/growth.py build/faultflow FOLDER [NAME]...

It fails if either grows more than 13 times, or if an input past a limit is not refused at once.
"""
import base64
import json
import math
import struct
import subprocess
import sys
import zlib
from pathlib import Path
from typing import Callable, Iterable

TOOL, WORK = sys.argv[1], Path(sys.argv[2])
SIDES = "[boundary xmin]\npressure = 1\n[boundary xmax]\npressure = 0\n"
SQUARE = "[mesh]\nbox = 0 0, 1 1\n"
Maker = Callable[[int], list[str]]


def write(name: str, pieces: Iterable[str]) -> str:
    with open(WORK / name, "w") as file:
        file.writelines(pieces)
    return str(WORK / name)


def wave(count: int) -> Iterable[tuple[float, float]]:
    return (
        (round(0.5 + 0.1 * math.sin(9 * i / count), 9), round(i / (count - 1), 9))
        for i in range(count)
    )


def vertices(count: int) -> list[str]:
    return [
        "info",
        write(
            "a.csv",
            ["x,y,id\n", *(f"{x},{y},{i // 1000}\n" for i, (x, y) in enumerate(wave(count)))],
        ),
    ]


def named_rows(count: int) -> list[str]:
    rows = (f"F{i},{i},0,{i},1\n" for i in range(count))
    return ["info", write("a.csv", ["name,x0,y0,x1,y1\n", *rows])]


def gmt(count: int) -> list[str]:
    return ["info", write("a.gmt", (f"> F{i}\n{i} 0\n{i} 1\n" for i in range(count // 2)))]


def geojson(count: int) -> list[str]:
    features = [
        {
            "type": "Feature",
            "properties": {"name": f"F{i}"},
            "geometry": {"type": "LineString", "coordinates": [[i / count, 0], [i / count, 1]]},
        }
        for i in range(count // 2)
    ]
    return [
        "info",
        write("a.geojson", [json.dumps({"type": "FeatureCollection", "features": features})]),
    ]


def shapefile(count: int) -> list[str]:
    body = b"".join(
        struct.pack(">2i", i + 1, 40) + struct.pack("<i32x3i4d", 3, 1, 2, 0, i, 0, i, 1)
        for i in range(count // 2)
    )
    (WORK / "a.shp").write_bytes(struct.pack(">i20xi72x", 9994, 50 + len(body) // 2) + body)
    return ["info", str(WORK / "a.shp")]


def grid(count: int) -> list[str]:
    header = f"ncols 1000\nnrows {count // 1000}\nxllcorner 0\nyllcorner 0\ncellsize 1\n"
    return ["info", write("a.asc", [header, *["1.25 " * 1000 + "\n"] * (count // 1000)])]


def vtu_array(name: str, values: list[int]) -> str:
    plain = struct.pack(f"<{len(values)}i", *values)
    packed = zlib.compress(plain, 1)
    data = base64.b64encode(struct.pack("<4I", 1, len(plain), 0, len(packed))) + base64.b64encode(
        packed
    )
    return f'<DataArray Name="{name}" type="Int32" format="binary">{data.decode()}</DataArray>'


def vtu(count: int) -> list[str]:
    corners = [i for i in range(count - 1000) if i % 1000 < 999]
    return [
        "info",
        write(
            "a.vtu",
            [
                '<VTKFile type="UnstructuredGrid" compressor="vtkZLibDataCompressor">',
                "<UnstructuredGrid>",
                f'<Piece NumberOfPoints="{count}" NumberOfCells="{len(corners)}"><Points>',
                vtu_array("Points", [x for i in range(count) for x in (i % 1000, i // 1000, 0)]),
                "</Points><Cells>",
                vtu_array(
                    "connectivity", [i + step for i in corners for step in (0, 1, 1001, 1000)]
                ),
                vtu_array("offsets", [4 * i + 4 for i in range(len(corners))]),
                vtu_array("types", [9] * len(corners)),
                "</Cells></Piece></UnstructuredGrid></VTKFile>",
            ],
        ),
    ]


def probes(count: int) -> list[str]:
    return ["solve", write("a.ini", [SQUARE, SIDES]), "--probe", vertices(count)[1]]


def polyline(count: int) -> list[str]:
    write("a.csv", (f"{x},{y}\n" for x, y in wave(count)))
    return [
        "solve",
        write("a.ini", [SQUARE, SIDES, "[fault f]\nfile = a.csv\ntransmissibility = 1\n"]),
    ]


def typed_polyline(count: int) -> list[str]:
    return [
        "solve",
        write(
            "a.ini",
            [
                SQUARE,
                SIDES,
                "[fault f]\npoints =\n",
                *(f" {x} {y}\n" for x, y in wave(count)),
                "transmissibility =\n",
                " 1.5\n" * count,
            ],
        ),
    ]


def outline(count: int) -> list[str]:
    write("a.csv", [*(f"{x},{y}\n" for x, y in wave(count)), "0,1\n0,0\n"])
    return [
        "solve",
        write(
            "a.ini",
            ["[mesh]\noutline_file = a.csv\n[rock]\nsource = 1\n[boundary xmin]\npressure = 1\n"],
        ),
    ]


def strip(section: str) -> Maker:
    """One section for each unit square of a strip, so that the mesh grows only as they do."""

    def make(count: int) -> list[str]:
        sections = (section.format(i=i, j=i + 1) for i in range(count))
        return [
            "solve",
            write(
                "a.ini",
                [f"[mesh]\nbox = 0 0, {count} 1\nsize = 1\ntip_size = 1\n", SIDES, *sections],
            ),
        ]

    return make


def zones(count: int) -> list[str]:
    write(
        "a.csv",
        [
            "id,x,y\n",
            *(f"{i},{i},0\n{i},{i + 1},0\n{i},{i + 1},1\n{i},{i},1\n" for i in range(count)),
        ],
    )
    return strip("[rock {i}]\nfile = a.csv\nname_column = id\npermeability = 2\n")(count)


def named_faults(count: int) -> list[str]:
    write("a.csv", ["id,x0,y0,x1,y1\n", *(f"{i},{i}.5,0,{i}.5,1\n" for i in range(count))])
    return [
        *strip("")(count),
        "--set",
        "fault f.file=a.csv",
        "--set",
        "fault f.name_column=id",
        "--set",
        "fault f.transmissibility=1",
    ]


GROWING: dict[str, tuple[Maker, int]] = {
    **{
        make.__name__: (make, 10**6)
        for make in [
            vertices,
            named_rows,
            gmt,
            geojson,
            shapefile,
            grid,
            vtu,
            probes,
            polyline,
            typed_polyline,
            outline,
        ]
    },
    "rocks": (strip("[rock r{i}]\nbox = {i} 0, {j} 1\npermeability = 2\n"), 20000),
    "boundaries": (strip("[boundary b{i}]\nbox = {i}.2 1, {i}.8 1\ninflow = 1\n"), 20000),
    "wells": (strip("[well w{i}]\nat = {i}.3 0.4\nrate = 1\n"), 20000),
    "faults": (strip("[fault f{i}]\npoints = {i}.5 0, {i}.5 1\ntransmissibility = 1\n"), 20000),
    "zones": (zones, 20000),
    "named_faults": (named_faults, 20000),
}


def too_long(name: str) -> str:
    with open(WORK / name, "wb") as file:
        file.truncate(5 * 10**9)
    return str(WORK / name)


REFUSED: dict[str, Callable[[], list[str]]] = {
    "deep_json": lambda: ["info", write("b.geojson", ["[" * 10**7])],
    "deep_xml": lambda: [
        "info",
        write("b.vtu", ['<VTKFile type="UnstructuredGrid">', "<a>" * 10**7]),
    ],
    "huge_vtu": lambda: [
        "info",
        write(
            "b.vtu",
            [
                '<VTKFile type="UnstructuredGrid"><Piece NumberOfPoints="9"'
                ' NumberOfCells="2000000000"/></VTKFile>'
            ],
        ),
    ],
    "huge_grid": lambda: [
        "info",
        write("b.asc", ["ncols 2e9\nnrows 2e9\nxllcorner 0\nyllcorner 0\ncellsize 1\n1"]),
    ],
    "long_file": lambda: ["info", too_long("b.shp")],
    "long_line": lambda: ["info", write("b.csv", ["1," * 10**7])],
    "fine_mesh": lambda: ["solve", write("b.ini", [SQUARE, "size = 3e-4\n", SIDES])],
}


# A child's peak memory includes its parent's, so a small process starts the tool.
STARTER = """
import os, resource, sys
resource.setrlimit(resource.RLIMIT_AS, (int(sys.argv[1]),) * 2)
resource.setrlimit(resource.RLIMIT_CPU, (60, 60))
_, status, usage = os.wait4(os.spawnv(os.P_NOWAIT, sys.argv[2], sys.argv[2:]), 0)
seconds = usage.ru_utime + usage.ru_stime
print(os.waitstatus_to_exitcode(status), seconds, usage.ru_maxrss / 1000, file=sys.stderr)
"""


def cost(arguments: list[str], memory: int) -> tuple[int, float, float]:
    """The exit status, CPU seconds and megabytes, under a cap on memory."""
    done = subprocess.run(
        [sys.executable, "-S", "-c", STARTER, str(memory), TOOL, *arguments],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        check=True,
    )
    status, seconds, megabytes = done.stderr.split()[-3:]
    return int(status), float(seconds), float(megabytes)


def grows_in_step(name: str) -> bool:
    make, count = GROWING[name]
    costs = []
    for arguments in map(make, [count // 10, count]):
        first = cost(arguments, 4 << 30)
        costs.append(
            min([first] + [cost(arguments, 4 << 30) for _ in range(2 if first[1] < 3 else 0)])
        )
    (_, small_time, small_size), (status, time, size) = costs
    print(
        f"{name:15} {count:8} {time:6.2f} s {time / small_time:5.1f} x",
        f"{size:6.0f} MB {size / small_size:5.1f} x",
        f"status {status}" if status else "",
        flush=True,
    )
    return status == 0 and time <= 13 * small_time and size <= 13 * small_size


def is_refused_at_once(name: str) -> bool:
    status, time, size = cost(REFUSED[name](), 200 << 20)
    print(f"{name:15} status {status} {time:6.2f} s {size:14.0f} MB", flush=True)
    return status == 1 and time < 1


WORK.mkdir(parents=True, exist_ok=True)
results = [
    (grows_in_step if name in GROWING else is_refused_at_once)(name)
    for name in sys.argv[3:] or [*GROWING, *REFUSED]
]
(WORK / "b.shp").unlink(missing_ok=True)
sys.exit(not all(results))
