"""Files that GDAL and VTK write, with each option that changes their bytes, give one geometry."""
import itertools
import json
import math
import random
import shutil
import struct
import subprocess
import sys
from pathlib import Path
from typing import Any, Callable, Iterator
from xml.etree import ElementTree

from osgeo import gdal, ogr, osr
from vtkmodules import vtkCommonCore, vtkCommonDataModel, vtkFiltersCore
from vtkmodules import vtkFiltersSources, vtkIOXML

TOOL, WORK = sys.argv[1], Path(sys.argv[2])
Line = list[tuple[float, ...]]
Checks = Iterator[tuple[Any, bool]]


def tool(*arguments: Any) -> Any:
    done = subprocess.run([TOOL, *map(str, arguments), "--json"], capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(done.stderr)
    return json.loads(done.stdout)


def read_polydata(path: Path) -> Any:
    reader = vtkIOXML.vtkXMLPolyDataReader()
    reader.SetFileName(str(path))
    reader.Update()
    return reader.GetOutput()


def lines_in(path: Path, *arguments: str) -> tuple[list[Line], list[str]]:
    """The parts that the tool reads and their names, by way of a .vtp file and VTK."""
    tool("info", path, "--out", WORK / "read.vtp", *arguments)
    data = read_polydata(WORK / "read.vtp")
    names = data.GetFieldData().GetAbstractArray("names")
    lines, labels = [], []
    for i in range(data.GetNumberOfCells()):
        points = data.GetCell(i).GetPoints()
        lines.append([points.GetPoint(k)[:2] for k in range(points.GetNumberOfPoints())])
        number = int(data.GetCellData().GetArray("name").GetValue(i))
        labels.append(names.GetValue(number) if number >= 0 else "")
    return lines, labels


def distance(first: list[Line], second: list[Line]) -> float:
    """Formats differ in the way that rings run."""
    if list(map(len, first)) != list(map(len, second)):
        return math.inf
    return max(
        min(max(map(math.dist, a, b)), max(map(math.dist, a, reversed(b))))
        for a, b in zip(first, second)
    )


def system(code: int) -> Any:
    result = osr.SpatialReference()
    result.ImportFromEPSG(code)
    result.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
    return result


def layer_of(features: list[tuple[str, str]], code: int) -> Any:
    source = gdal.GetDriverByName("Memory").Create("", 0, 0, 0, gdal.GDT_Unknown)
    layer = source.CreateLayer(
        "faults", system(code), ogr.CreateGeometryFromWkt(features[0][1]).GetGeometryType()
    )
    layer.CreateField(ogr.FieldDefn("name", ogr.OFTString))
    for name, text in features:
        feature = ogr.Feature(layer.GetLayerDefn())
        feature["name"] = name
        feature.SetGeometry(ogr.CreateGeometryFromWkt(text))
        layer.CreateFeature(feature)
    return source


def translate(source: Any, name: str, options: str) -> Path:
    shutil.rmtree(WORK / "map", ignore_errors=True)
    (WORK / "map").mkdir()
    gdal.VectorTranslate(str(WORK / "map" / name), source, options=options)
    return WORK / "map" / name


def ring(x: float, y: float, radius: float) -> Line:
    return [
        (x + radius * math.cos(k % 5 * 1.25), y + radius * math.sin(k % 5 * 1.25)) for k in range(6)
    ]


def text_of(line: Line) -> str:
    return "(" + ",".join(f"{x!r} {y!r}" for x, y in line) + ")"


RINGS = [
    ring(500000.25, 4e6, 900),
    ring(500000.25, 4e6, 300),
    ring(503000, 4.001e6, 700),
    ring(497000, 4.002e6, 50),
]
NAMES = ['Ørsta "A", north'] * 3 + ["B 2"]


def vector_formats() -> Checks:
    a, b, c, d = map(text_of, RINGS)
    sources = [
        layer_of(
            [(NAMES[0], f"MULTILINESTRING ({a},{b},{c})"), (NAMES[3], f"MULTILINESTRING ({d})")],
            32611,
        ),
        layer_of(
            [(NAMES[0], f"MULTIPOLYGON (({a},{b}),({c}))"), (NAMES[3], f"MULTIPOLYGON (({d}))")],
            32611,
        ),
    ]
    forms = {
        "a.shp": [
            "",
            "-dim XYZ",
            "-dim XYM",
            "-dim XYZM",
            "-lco ENCODING=UTF-8",
            "-lco RESIZE=YES",
            "-lco SPATIAL_INDEX=YES",
            "-lco DBF_EOF_CHAR=NO",
            "-t_srs EPSG:4326",
            "-explodecollections",
        ],
        "a.geojson": [
            "",
            "-dim XYZ",
            "-lco RFC7946=YES -lco COORDINATE_PRECISION=10",
            "-lco WRITE_BBOX=YES",
            "-lco COORDINATE_PRECISION=4",
            "-lco SIGNIFICANT_FIGURES=12",
            "-lco WRITE_NAME=NO",
            "-lco ID_GENERATE=YES",
            "-lco DESCRIPTION=x",
            "-t_srs EPSG:4326",
            "-a_srs None",
            "-nlt GEOMETRYCOLLECTION",
            "-explodecollections",
        ],
        "a.geojsonl": ["-lco COORDINATE_PRECISION=10"],
        "a.geojsons": ["-lco COORDINATE_PRECISION=10 -lco RS=YES"],
        "a.gmt": ["", "-dim XYZ", "-t_srs EPSG:4326", "-a_srs None", "-explodecollections"],
    }
    for source, (name, choices) in itertools.product(sources, forms.items()):
        for options in choices:
            lines, names = lines_in(translate(source, name, options), "--set", "mesh.utm_zone=11N")
            yield (name, options), distance(lines, RINGS) < 1e-3 and names == NAMES


def vertex_tables() -> Checks:
    source = layer_of(
        [(f"F; {i}", f"POINT ({x!r} {y!r} 7)") for i, line in enumerate(RINGS) for x, y in line],
        32611,
    )
    for choice in itertools.product(
        ["GEOMETRY=AS_XY", "GEOMETRY=AS_YX", "GEOMETRY=AS_XYZ"],
        [f"SEPARATOR={name}" for name in ["COMMA", "SEMICOLON", "TAB", "SPACE"]],
        ["STRING_QUOTING=ALWAYS", "STRING_QUOTING=IF_NEEDED"],
        ["WRITE_BOM=YES -lco LINEFORMAT=CRLF", "WRITE_BOM=NO"],
    ):
        lines, names = lines_in(translate(source, "a.csv", " ".join("-lco " + c for c in choice)))
        yield choice, distance(lines, RINGS) < 1e-3 and names[3] == "F; 3"


def grids() -> Checks:
    """Two strips in series, below a row with no data."""
    (WORK / "grid.ini").write_text(
        "[mesh]\nbox = 100 200, 120 230\nsize = 5\n[rock]\npermeability_file = k.asc\n"
        "[boundary xmin]\npressure = 1\n[boundary xmax]\npressure = 0\n"
    )
    for kind, mark, height, options in itertools.product(
        [gdal.GDT_Float32, gdal.GDT_Float64, gdal.GDT_Int32],
        [-9999, 0, math.nan, -3.4028234663852886e38],
        [10, 15],
        ["", "-co DECIMAL_PRECISION=3", "-co SIGNIFICANT_DIGITS=6"],
    ):
        if kind == gdal.GDT_Int32 and mark not in (0, -9999):
            continue
        rows = 30 // height
        source = gdal.GetDriverByName("MEM").Create("", 2, rows, 1, kind)
        source.SetGeoTransform([100, 10, 0, 230, 0, -height])
        band = source.GetRasterBand(1)
        band.SetNoDataValue(mark)
        values = [mark] * 2 + [1, 4] * (rows - 1)
        band.WriteRaster(
            0, 0, 2, rows, struct.pack(f"{2 * rows}d", *values), buf_type=gdal.GDT_Float64
        )
        gdal.Translate(str(WORK / "k.asc"), source, options="-of AAIGrid " + options)
        flow = tool("solve", WORK / "grid.ini")["boundaries"]["xmax"]["outflow"]
        yield (kind, mark, height, options), math.isclose(flow, (30 - height) / 12.5, rel_tol=1e-6)


def projection() -> Checks:
    """Up to a degree beyond each zone's sides, from the equator to the ends of UTM."""
    worst = 0.0
    for zone, side in itertools.product([1, 11, 33, 60], "NS"):
        degrees: Line = [
            (math.remainder(6 * zone - 183 + i / 2, 360), j * (4 if side == "N" else -80 / 21))
            for i in range(-8, 9)
            for j in range(22)
        ]
        (WORK / "a.geojson").write_text(json.dumps({"type": "LineString", "coordinates": degrees}))
        change = osr.CoordinateTransformation(
            system(4326), system((32600 if side == "N" else 32700) + zone)
        )
        lines, _ = lines_in(WORK / "a.geojson", "--set", f"mesh.utm_zone={zone}{side}")
        worst = max(worst, distance(lines, [[x[:2] for x in change.TransformPoints(degrees)]]))
        yield (zone, side), worst < 1e-3
    print(f"  at most {worst:.1e} m from PROJ")


def block_of(cell_type: int, order: int = 2, count: int = 3) -> Any:
    source = vtkFiltersSources.vtkCellTypeSource()
    source.SetCellType(cell_type)
    source.SetCellOrder(order)
    source.SetBlocksDimensions(count, 2, 2)
    source.Update()
    grid = source.GetOutput()
    ids = vtkCommonCore.vtkIntArray()
    ids.SetName("MaterialIDs")
    for _ in range(grid.GetNumberOfCells()):
        ids.InsertNextValue(random.randrange(-1, 3))
    grid.GetCellData().AddArray(ids)
    return grid


def is_read_alike(grid: Any, **options: Any) -> bool:
    writer = vtkIOXML.vtkXMLUnstructuredGridWriter()
    writer.SetInputData(grid)
    writer.SetFileName(str(WORK / "a.vtu"))
    for name, value in options.items():
        getattr(writer, "Set" + name)(value)
    writer.Write()
    found = tool("info", WORK / "a.vtu")
    bounds, ids = grid.GetBounds(), grid.GetCellData().GetArray("MaterialIDs")
    measure = math.prod(side for side in bounds[1::2] if side > 0)
    shares = {
        group["name"] or str(group["tag"]): group["measure"] / measure for group in found["groups"]
    }
    values = [str(ids.GetValue(i)) for i in range(grid.GetNumberOfCells())]
    return (
        math.isclose(found["measure"], measure)
        and found["dimension"] == grid.GetCell(0).GetCellDimension()
        and (
            len(set(grid.GetCellType(i) for i in range(len(values)))) > 1
            or grid.GetCellType(0) in (10, 24, 71)
            or all(math.isclose(shares[v], values.count(v) / len(values)) for v in set(values))
        )
    )


def vtu_encodings() -> Checks:
    grid = block_of(vtkCommonDataModel.VTK_HEXAHEDRON, count=40)
    yield "text", is_read_alike(grid, DataMode=0)
    yield "pieces", is_read_alike(grid, NumberOfPieces=2)
    for (mode, encodes), compressor, order, header, ids in itertools.product(
        [(1, 1), (2, 1), (2, 0)], range(4), range(2), [32, 64], [32, 64]
    ):
        options = dict(
            DataMode=mode,
            EncodeAppendedData=encodes,
            CompressorType=compressor,
            ByteOrder=order,
            HeaderType=header,
            IdType=ids,
            BlockSize=random.choice([64, 1280, 32768]),
        )
        yield options, is_read_alike(grid, **options)
    large = block_of(vtkCommonDataModel.VTK_HEXAHEDRON, count=9000)
    for compressor, level in itertools.product([1, 2, 3], [1, 9]):
        options = dict(CompressorType=compressor, CompressionLevel=level, BlockSize=1 << 22)
        yield options, is_read_alike(large, **options)


def vtu_cells() -> Checks:
    for cell_type in [
        3,
        5,
        9,
        10,
        12,
        13,
        14,
        21,
        22,
        23,
        24,
        25,
        26,
        27,
        35,
        68,
        69,
        70,
        71,
        72,
        73,
    ]:
        yield cell_type, is_read_alike(block_of(cell_type))
    for depth in (1, 3):
        image, joined = vtkCommonDataModel.vtkImageData(), vtkFiltersCore.vtkAppendFilter()
        image.SetDimensions(4, 3, depth)
        ids = block_of(9 if depth == 1 else 12).GetCellData().GetArray("MaterialIDs")
        image.GetCellData().AddArray(ids)
        joined.AddInputData(image)
        joined.Update()
        yield ("pixels or voxels", depth), is_read_alike(joined.GetOutput())


def faults_as_solved() -> Checks:
    for case in ["field.ini", "upright.ini"]:
        result = tool("solve", "tests/cases/" + case, "--out", WORK / "solved.vtp")
        data = read_polydata(WORK / "solved.vtp")
        names, cells = data.GetFieldData().GetAbstractArray("names"), data.GetCellData()
        for index, (name, fault) in enumerate(result["faults"].items()):
            own = [
                i
                for i in range(data.GetNumberOfCells())
                if cells.GetArray("fault").GetValue(i) == index
            ]
            lengths = [math.sqrt(data.GetCell(i).GetLength2()) for i in own]
            jump = sum(
                cells.GetArray("jump").GetValue(i) * length for i, length in zip(own, lengths)
            )
            yield name, (
                names.GetValue(index) == name
                and math.isclose(sum(lengths), fault["measure"])
                and math.isclose(jump / sum(lengths), fault["mean_jump"], rel_tol=1e-6)
                and math.isclose(
                    sum(map(cells.GetArray("flux").GetValue, own)),
                    fault["flux"],
                    rel_tol=1e-6,
                    abs_tol=1e-30,
                )
            )


def time_series() -> Checks:
    """Each file that a .pvd lists is read by VTK, and holds the tracer that the JSON reports."""
    result = tool("solve", "meshes/doublet.ini", "--set", "time.report=1 yr",
                  "--out", WORK / "series.pvd")
    listed = [list(ElementTree.parse(WORK / name).iter("DataSet"))
              for name in ["series.pvd", "series_faults.pvd"]]
    yield "reports", len(listed[0]) == len(listed[1]) == len(result["times"]) == 2
    for rock, faults, now in zip(listed[0], listed[1], result["times"]):
        reader = vtkIOXML.vtkXMLUnstructuredGridReader()
        reader.SetFileName(str(WORK / rock.attrib["file"]))
        reader.Update()
        grid, lines = reader.GetOutput(), read_polydata(WORK / faults.attrib["file"])
        in_rock = grid.GetCellData().GetArray("concentration").GetValue
        in_fault = lines.GetCellData().GetArray("concentration").GetValue
        mass = 0.15 * sum(
            in_rock(i) * grid.GetCell(i).ComputeArea() for i in range(grid.GetNumberOfCells())
        ) + 0.3 * 0.5 * sum(
            in_fault(i) * math.sqrt(lines.GetCell(i).GetLength2())
            for i in range(lines.GetNumberOfCells())
            if not math.isnan(in_fault(i))
        )
        yield "time", float(rock.attrib["timestep"]) == now["time"]
        yield "mass", math.isclose(30 * mass, now["tracer_mass"], rel_tol=1e-9)


def report(checks: Callable[[], Checks]) -> None:
    results = list(checks())
    for what, holds in results:
        if not holds:
            print("  differs:", what)
    print("ok" if all(holds for _, holds in results) else "FAIL", checks.__name__, len(results))


gdal.UseExceptions()
gdal.PushErrorHandler("CPLQuietErrorHandler")
random.seed(1)
for each in [
    vector_formats,
    vertex_tables,
    grids,
    projection,
    vtu_encodings,
    vtu_cells,
    faults_as_solved,
    time_series,
]:
    report(each)
