"""Runs faultflow and its peers side by side and prints ratios of medians: bench.py BUILD [PART]...

With DATA in the environment, pressure errors are taken against DATA/reference/paper3d.csv.
Otherwise they are against faultflow's own solution on a much finer mesh.
"""
from __future__ import annotations

import json
import os
import platform
import re
import subprocess
import sys
import time
from functools import lru_cache
from pathlib import Path
from statistics import geometric_mean, median
from typing import Any, Callable

import numpy as np

import field_cases
import peers

BUILD = Path(sys.argv[1]).resolve()
WORK = BUILD / "bench"
MESHES = BUILD / "meshes"
MESH = MESHES / "paper3d-0.05.msh"
METHODS = ("split", "immersed", "mixed")
REPEATS = 5
Figures = dict[str, float]


def report(what: str, value: float, target: str = "", detail: str = "") -> None:
    """Prints a figure, and whether it meets a target such as ">= 20"."""
    verdict = ""
    if target:
        limit = float(target[2:])
        is_met = value >= limit if target[0] == ">" else value <= limit
        verdict = f"{target}: {'met' if is_met else 'MISSED'}"
    print(f"  {what:<58} {value:>8.3g}  {verdict:<16} {detail}", flush=True)


def measure_once(command: str, threads: int = 0) -> Figures:
    program = WORK / ("measure-openmp" if threads else "measure")
    environment = {**os.environ, "OMP_NUM_THREADS": str(max(threads, 1))}
    figures: Figures = json.loads(
        subprocess.check_output([program, *command.split()], env=environment)
    )
    return figures


def medians(*jobs: Callable[[], Figures], repeats: int = REPEATS) -> list[Figures]:
    """Runs the jobs in turn, so that a change in the machine's load falls on them all."""
    rounds = [[job() for job in jobs] for _ in range(repeats)]
    return [{key: median(run[key] for run in runs) for key in runs[0]} for runs in zip(*rounds)]


def ours(command: str, threads: int = 0) -> Callable[[], Figures]:
    return lambda: measure_once(command, threads)


def theirs(system: peers.System, solver: str) -> Callable[[], Figures]:
    def job() -> Figures:
        outcome = peers.solve(system, solver)
        return {"seconds": outcome.seconds, "iterations": outcome.iterations}

    return job


def tool(settings: list[str], *more: str) -> Any:
    case = WORK / "paper3d.ini"
    case.write_text(
        "[mesh]\n[fault fault]\ntransmissibility = 5e-4\n"
        "[boundary xmin]\npressure = 1\n[boundary xmax]\npressure = 0\n[solver]\nestimate = no\n"
    )
    options = [word for setting in settings for word in ("--set", setting)]
    command = ["solve", str(case), *options, *more, "--json"]
    return json.loads(
        subprocess.check_output([BUILD / "faultflow", *command], stderr=subprocess.DEVNULL)
    )


def process(settings: list[str]) -> Callable[[], Figures]:
    """Times the second of two runs. A virtual machine may give idle memory back to its host, and
    the first process to touch it again then waits for it. The peers keep theirs."""

    def job() -> Figures:
        start = time.perf_counter()
        tool(settings)
        middle = time.perf_counter()
        tool(settings)
        return {"seconds": time.perf_counter() - middle, "first": middle - start}

    return job


def on_box(method: str, size: float, tip_size: float) -> list[str]:
    return [
        "mesh.box=0 0 0, 1 1 1",
        f"mesh.size={size}",
        f"mesh.tip_size={tip_size}",
        f"solver.method={method}",
        "fault fault.points=.5 .3 .3, .5 .7 .3, .5 .7 .7, .5 .3 .7",
    ]


def on_mesh(method: str) -> list[str]:
    return [f"mesh.file={MESH}", f"solver.method={method}"]


def pressures(settings: list[str], points: Path) -> Any:
    return np.array(
        [probe["pressure"] for probe in tool(settings, "--probe", str(points))["probes"]]
    )


@lru_cache
def reference() -> tuple[Path, Any]:
    if "DATA" in os.environ:
        path = Path(os.environ["DATA"]) / "reference" / "paper3d.csv"
        return path, np.loadtxt(path, delimiter=",", skiprows=1)[:, 3]
    path = WORK / "points.csv"
    np.savetxt(path, np.random.default_rng(1).random((4096, 3)), delimiter=",")
    return path, pressures(on_box("immersed", 0.02, 4e-4), path)


def error(settings: list[str]) -> float:
    points, exact = reference()
    return float(np.sqrt(np.mean((pressures(settings, points) - exact) ** 2)))


def draw(baseline: float) -> None:
    ladder = [(0.2, 0.1), (0.2, 0.025), (0.1, 0.00625), (0.05, 0.0016), (0.025, 0.0008)]
    rows = [
        (f"{method}, from a box", on_box(method, *sizes)) for method in METHODS for sizes in ladder
    ]
    rows += [
        (f"{method}, the paper's mesh", on_mesh(method)) for method in ("immersed", "published")
    ]
    text = "".join(
        f"{name}\t{medians(process(settings), repeats=3)[0]['seconds']} {error(settings)}\n"
        for name, settings in rows
    )
    baseline_error = error([*on_mesh("mixed"), "solver.constant_pressure=yes"])
    text += f"FEniCS and PETSc, solve alone\t{baseline} {baseline_error}\n"
    subprocess.run([WORK / "chart", WORK / "time-error.png"], input=text.encode(), check=True)


def paper() -> None:
    """Whole processes against B, the solve alone of the paper's baseline"""
    system, outflow = peers.paper_baseline(MESH, 5e-4)
    flow = float(outflow @ peers.solve(system, "GMRES").x)
    report(
        "mixed flow, relative difference from FEniCS's",
        abs(tool(on_mesh("mixed"))["boundaries"]["xmax"]["outflow"] / flow - 1),
        "<= 1e-4",
    )
    guaranteed = [*on_box("split", 0.0625, 0.0078125), "solver.accuracy=1e-3"]
    cases = [
        ("immersed on the paper's mesh", on_mesh("immersed"), ">= 40", ""),
        ("mixed on the paper's mesh", on_mesh("mixed"), "", ""),
        ("split from a box, coarse", on_box("split", 0.2, 0.025), ">= 1000", "<= 2.9e-3"),
        ("split from a box, fine", on_box("split", 0.1, 0.00625), ">= 250", "<= 1e-3"),
        ("split to a guaranteed gap of 1e-3", guaranteed, ">= 8", ""),
        ("immersed to that gap", [*guaranteed, "solver.method=immersed"], "", ""),
    ]
    b, *runs = medians(theirs(system, "GMRES"), *(process(case[1]) for case in cases))
    report(
        "B, seconds",
        b["seconds"],
        detail=f"{len(system.rhs)} unknowns, {b['iterations']} iterations",
    )
    for (name, settings, speed, accuracy), run in zip(cases, runs):
        detail = f"{run['seconds']:.4f} s; the run before, {run['first']:.4f} s"
        report(f"B / {name}", b["seconds"] / run["seconds"], speed, detail)
        report("    its L2 pressure error", error(settings), accuracy)
    tuned, plain = medians(*(ours(f"solve 3 {MESH} immersed {w}") for w in ("", "malloc=1")))
    report(
        "immersed, default context / the tool's allocator",
        plain["seconds"] / tuned["seconds"],
        detail=f"{plain['seconds']:.3f} s against {tuned['seconds']:.3f} s, without reading",
    )
    draw(b["seconds"])


def dumped(problem: str) -> peers.System:
    path = WORK / "system.bin"
    measure_once(f"dump {problem} to={path}")
    return peers.read_system(path)


def best_peer(system: peers.System) -> tuple[str, peers.System]:
    """The fastest of PETSc's solvers, with our ordering or with reverse Cuthill-McKee."""
    best, patience = ("", system), 60.0
    for ordered in (system.banded(), system):
        for solver in peers.SOLVERS.keys() - {"GMRES"}:
            seconds = peers.solve(ordered, solver, min(patience, 8.0)).seconds
            if seconds < patience:
                best, patience = (solver, ordered), seconds
    return best


def systems() -> None:
    """Set-up and solve against the best of PETSc's CG with BoomerAMG, GAMG and ICC"""
    problems = [
        f"2 {MESHES}/paper2d-0.0029.msh split",
        f"2 {MESHES}/paper2d-0.005.msh mixed",
        f"3 {MESHES}/paper3d-0.016.msh split",
        f"3 {MESH} mixed",
        *("2 0.0022 split", "2 0.0038 mixed", "3 0.0135 split", "3 0.033 mixed"),
    ]
    ratios = []
    for problem in problems:
        solver, system = best_peer(dumped(problem))
        peer, own, alone = medians(
            theirs(system, solver), ours(f"solve {problem}"), ours(f"matrix {problem}")
        )
        form = "P1" if "split" in problem else "hybridised"
        source = "Gmsh" if ".msh" in problem else "box"
        name = f"{problem[0]}D {form}, {source}, {len(system.rhs)} unknowns"
        ratios.append(peer["seconds"] / own["linear"])
        report(
            f"{name}: peer / ours",
            ratios[-1],
            ">= 2",
            f"{solver} {peer['seconds']:.2f} s, {peer['iterations']} iterations; "
            f"ours {own['linear']:.2f} s, {own['linear_iterations']}",
        )
        report(
            "    ours from the matrix alone",
            peer["seconds"] / alone["seconds"],
            detail=f"{alone['seconds']:.2f} s, {alone['iterations']} iterations",
        )
    report("their geometric mean", geometric_mean(ratios), ">= 3.5")


def case_solve(case: Path, *more: str) -> Callable[[], Figures]:
    def job() -> Figures:
        command = ["solve", str(case), "--set", "solver.estimate=no", *more, "--json"]
        result = json.loads(
            subprocess.check_output([BUILD / "faultflow", *command], stderr=subprocess.DEVNULL)
        )
        return {"seconds": result["seconds"]["solve"], "iterations": result["iterations"]}

    return job


def fields() -> None:
    """With DATA, the same for field problems by `immersed`; our time includes the mass balance"""
    data = os.environ.get("DATA")
    cases = field_cases.cases(Path(data).resolve(), WORK) if data else {}
    for name, case in cases.items():
        case_solve(case, "--out", str(WORK / "system.mtx"))()
        solver, system = best_peer(peers.read_market(WORK / "system.mtx"))
        if not solver:
            seconds = case_solve(case)()["seconds"]
            print(f"  {name}: no peer converged in 8 s; ours {seconds:.2f} s")
            continue
        peer, own = medians(theirs(system, solver), case_solve(case), repeats=3)
        report(
            f"{name}, {len(system.rhs)} unknowns: peer / ours",
            peer["seconds"] / own["seconds"],
            ">= 2",
            f"{solver} {peer['seconds']:.2f} s, {peer['iterations']} iterations; "
            f"ours {own['seconds']:.2f} s, {own['iterations']}",
        )


def gmres() -> None:
    """GMRES(30) with ILU(1) against PETSc's, on the same matrices"""
    for name, problem in (
        ("3D saddle point", f"3 {MESH} mixed saddle=1"),
        ("3D published", f"3 {MESH} published"),
        ("2D published", "2 0.006 published tip=1"),
    ):
        peer, own = medians(
            theirs(dumped(problem), "GMRES"), ours(f"matrix {problem} gmres=1"), repeats=3
        )
        report(
            f"{name}: PETSc / ours",
            peer["seconds"] / own["seconds"],
            ">= 1.1",
            f"{peer['seconds']:.2f} s, {peer['iterations']} iterations; ours {own['iterations']}",
        )


def per_tenfold(small: Figures, large: Figures, key: str) -> float:
    return float(10 * (large[key] / large["cells"]) / (small[key] / small["cells"]))


SIZES = {2: (0.0045, 0.00142), 3: (0.033, 0.015)}  # about 200,000 and 2,000,000 cells


def scaling() -> None:
    """The cost of ten times the cells, and iterations over the range of the coefficients"""
    variations = ["t=0", "t=1e-3", "t=1", "t=1e3", "t=1e8", "contrast=1e6", "contrast=1e-6"]
    for dim, sizes in SIZES.items():
        for method in METHODS:
            small, large = medians(
                *(ours(f"solve {dim} {size} {method}") for size in sizes), repeats=3
            )
            report(
                f"{dim}D {method}: time",
                per_tenfold(small, large, "seconds"),
                "<= 13",
                f"{large['cells']} cells in {large['seconds']:.2f} s",
            )
            counts = [
                measure_once(f"solve {dim} {sizes[0]} {method} {v}")["iterations"]
                for v in variations
            ]
            report("    most / fewest iterations", max(counts) / min(counts), "<= 2", str(counts))


def meshing() -> None:
    """Meshing and cutting"""
    for dim, sizes in SIZES.items():
        small, large = medians(
            *(ours(f"mesh {dim} {size} split faults=20 tip=0.5") for size in sizes)
        )
        report(
            f"{dim}D, ten times the cells: time",
            per_tenfold(small, large, "seconds"),
            "<= 13",
            f"{large['cells']} cells in {large['seconds']:.2f} s",
        )
        report("    memory", per_tenfold(small, large, "bytes"), "<= 11")
        few, some, many = medians(
            *(ours(f"mesh {dim} {sizes[0]} split faults={n} tip=0.5") for n in (1, 100, 500))
        )
        costs = [
            1e6 * (run["seconds"] - few["seconds"]) / (run["cells"] - few["cells"])
            for run in (some, many)
        ]
        report(
            f"{dim}D, time for each added cell: 500 faults / 100",
            costs[1] / costs[0],
            detail=f"{costs[1]:.2f} and {costs[0]:.2f} microseconds",
        )
        report(
            "    time a cell in all: 500 faults / 1",
            per_tenfold(few, many, "seconds") / 10,
            "<= 1",
            f"{many['cells']} cells in {many['seconds']:.2f} s "
            f"against {few['cells']} in {few['seconds']:.2f} s",
        )


def memory() -> None:
    """Peak bytes a cell in 3D against those of 1.0.0, and the size of the paper's largest run"""
    for method, limits in zip(METHODS, ((218, 172), (292, 250), (691, 601))):
        for name, domain, limit in zip(("the paper's mesh", "a box"), (MESH, 0.02), limits):
            run = measure_once(f"solve 3 {domain} {method}")
            report(f"{method} on {name}", run["bytes"] / run["cells"], f"<= {limit}")
    run = measure_once("solve 3 0.0109 mixed")
    report(
        f"mixed with {run['cells'] + run['unknowns']} faces and cells: seconds",
        run["seconds"],
        detail=f"{run['iterations']} iterations, {run['bytes'] / 1e9:.1f} GB",
    )


def again() -> None:
    """A solve after a 10 % change of t_f, against the first with its set-up"""
    for dim, sizes in SIZES.items():
        for method in METHODS:
            (run,) = medians(ours(f"again {dim} {sizes[0]} {method}"))
            report(
                f"{dim}D {method}, {run['cells']} cells",
                run["seconds"] / run["first"],
                "<= 0.3333",
                f"{run['iterations']} iterations",
            )


def threads() -> None:
    """Two OpenMP threads against one, and the kernels' share of the memory bandwidth"""
    for method in METHODS:
        one, two = medians(*(ours(f"solve 3 0.015 {method}", count) for count in (1, 2)), repeats=3)
        report(f"{method}, {one['cells']} cells: linear solve", one["linear"] / two["linear"])
        report("    with meshing and assembly", one["seconds"] / two["seconds"], ">= 1.6")
    one, two = medians(*(ours("bandwidth 3 0.01 split", count) for count in (1, 2)), repeats=3)
    report("triad, GB/s", one["triad"] / 1e9, detail=f"{two['triad'] / 1e9:.1f} with two threads")
    for kernel, target in (("product", ">= 0.75"), ("cycle", ">= 0.55")):
        report(f"    share reached by the {kernel}", one[kernel] / one["triad"], target)


def conduits() -> None:
    """A random network as conduits, against the same as barriers"""
    for network in ("2 0.01 {} faults=100 reach=0.2", "3 0.05 {} faults=20 reach=0.3 tip=0.5"):
        for method in METHODS:
            barriers, *kinds = medians(
                *(
                    ours(f"solve {network.format(method)} {kind}")
                    for kind in ("t=10", "t=10 along=100", "t=1e8 along=1")
                )
            )
            for name, run in zip(("walls that resist", "open walls"), kinds):
                what = f"{network[0]}D {method}, {name}"
                report(f"{what}: time", run["seconds"] / barriers["seconds"], "<= 1.5")
                report("    memory", run["bytes"] / barriers["bytes"], "<= 1.5")


def geology() -> None:
    """Real surfaces, and the estimate"""
    script = Path(__file__).with_name("geology.py")
    subprocess.check_call([sys.executable, script, BUILD / "faultflow", WORK])


def transient() -> None:
    """A pumping test against OPM Flow, and the cost of a time step"""
    script = Path(__file__).with_name("transient.py")
    subprocess.check_call([sys.executable, script, WORK / "well_test", WORK])


def main() -> None:
    parts = [paper, systems, fields, gmres, scaling, meshing, memory, again, threads]
    parts += [conduits, geology, transient]
    unknown = set(sys.argv[2:]) - {part.__name__ for part in parts}
    if unknown:
        sys.exit(
            f"no such part: {', '.join(unknown)}; there are {', '.join(p.__name__ for p in parts)}"
        )
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    print(
        f"{model.group(1) if model else platform.machine()}, {os.cpu_count()} cores; "
        f"{peers.versions()}"
    )
    for part in parts:
        if part.__name__ in sys.argv[2:] or len(sys.argv) == 2:
            print(f"\n{part.__doc__}")
            part()


if __name__ == "__main__":
    main()
