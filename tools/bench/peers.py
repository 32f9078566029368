"""The peers: PETSc and hypre on a given matrix, and FEniCS's assembly of the paper's baseline."""
from __future__ import annotations

import glob
import logging
import os
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from scipy import io, sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee

# Debian's petsc4py finds its library through this.
os.environ.setdefault("PETSC_DIR", "".join(sorted(glob.glob("/usr/lib/petscdir/*/*-real"))[-1:]))
from petsc4py import PETSc  # noqa: E402

TOLERANCE = 1e-8
BOOMER = (
    "-ksp_type cg -pc_type hypre -pc_hypre_boomeramg_coarsen_type HMIS "
    "-pc_hypre_boomeramg_interp_type ext+i -pc_hypre_boomeramg_P_max 4"
)
SOLVERS = {
    "BoomerAMG": BOOMER,
    "BoomerAMG, aggressive": BOOMER + " -pc_hypre_boomeramg_agg_nl 1",
    "GAMG": "-ksp_type cg -pc_type gamg",
    "ICC": "-ksp_type cg -pc_type icc",
    "GMRES": "-ksp_type gmres -ksp_pc_side right -pc_type ilu -pc_factor_levels 1",
}


@dataclass
class System:
    matrix: Any
    rhs: Any

    def permuted(self, order: Any) -> System:
        place = np.argsort(order)
        entries = self.matrix.tocoo()  # by way of coordinates, which keeps explicit zeros
        matrix = sparse.coo_matrix((entries.data, (place[entries.row], place[entries.col]))).tocsr()
        matrix.sort_indices()
        return System(matrix, self.rhs[order])

    def banded(self) -> System:
        return self.permuted(reverse_cuthill_mckee(self.matrix, symmetric_mode=True))


@dataclass
class Outcome:
    seconds: float
    iterations: int
    x: Any


def read_system(path: Path) -> System:
    """Reads what `measure dump` writes."""
    with path.open("rb") as file:
        size = int(np.fromfile(file, np.int32, 1)[0])
        starts = np.fromfile(file, np.int32, size + 1)
        columns = np.fromfile(file, np.int32, starts[-1])
        values = np.fromfile(file, np.float64, starts[-1])
        return System(
            sparse.csr_matrix((values, columns, starts)), np.fromfile(file, np.float64, size)
        )


def read_market(path: Path) -> System:
    """Reads what the tool's `--out NAME.mtx` writes."""
    rhs = io.mmread(path.with_name(f"{path.stem}_rhs.mtx"))
    return System(sparse.csr_matrix(io.mmread(path)), rhs.ravel())


def solve(system: System, solver: str, patience: float = float("inf")) -> Outcome:
    """Times set-up and solve to the true residual. One that outlasts `patience` takes for ever."""
    a = system.matrix
    matrix = PETSc.Mat().createAIJ(a.shape, csr=(a.indptr, a.indices, a.data))
    matrix.setOption(PETSc.Mat.Option.SPD, solver != "GMRES")
    x, b = matrix.createVecs()
    b.setArray(system.rhs)
    options = PETSc.Options()
    for key in options.getAll():
        options.delValue(key)
    options.insertString(SOLVERS[solver] + " -ksp_norm_type unpreconditioned")
    ksp = PETSc.KSP().create()
    ksp.setOperators(matrix)
    ksp.setFromOptions()
    ksp.setTolerances(rtol=TOLERANCE, max_it=20000)
    target = TOLERANCE * float(np.linalg.norm(system.rhs))
    start = time.perf_counter()

    def verdict(_: Any, iteration: int, residual: float) -> int:
        reason = PETSc.KSP.ConvergedReason
        if residual <= target:
            return int(reason.CONVERGED_RTOL)
        return int(reason.DIVERGED_MAX_IT) if time.perf_counter() - start > patience else 0

    ksp.setConvergenceTest(verdict)
    ksp.solve(b, x)
    outcome = Outcome(time.perf_counter() - start, ksp.getIterationNumber(), x.getArray().copy())
    if np.linalg.norm(system.rhs - a @ outcome.x) > 1.1 * target:
        outcome.seconds = float("inf")
    ksp.destroy()
    matrix.destroy()
    return outcome


def paper_baseline(mesh_path: Path, transmissibility: float) -> tuple[System, Any]:
    """The paper's 3D RT0/DG0 system as FEniCS assembles it, and the vector that gives its outflow.

    The velocities come before the pressures, each in reverse Cuthill-McKee order.
    """
    import dolfin as fe
    import meshio

    logging.getLogger("FFC").setLevel(logging.ERROR)
    source = meshio.gmsh.read(mesh_path)
    cells = source.cells_dict["tetra"]
    mesh, editor = fe.Mesh(), fe.MeshEditor()
    editor.open(mesh, "tetrahedron", 3, 3)
    editor.init_vertices(len(source.points))
    editor.init_cells(len(cells))
    for index, point in enumerate(source.points):
        editor.add_vertex(index, point)
    for index, corners in enumerate(cells.astype(np.uintp)):
        editor.add_cell(index, corners)
    editor.close()

    fault, inlet, outlet, wall = 1, 2, 3, 4
    marks = fe.MeshFunction("size_t", mesh, 2, 0)
    fe.CompiledSubDomain("on_boundary").mark(marks, wall)
    fe.CompiledSubDomain("near(x[0], 0)").mark(marks, inlet)
    fe.CompiledSubDomain("near(x[0], 1)").mark(marks, outlet)
    fe.CompiledSubDomain(
        "near(x[0], 0.5, 1e-9) && fmax(fabs(x[1] - 0.5), fabs(x[2] - 0.5)) < 0.2 + 1e-9"
    ).mark(marks, fault)
    space = fe.FunctionSpace(
        mesh, fe.FiniteElement("RT", "tetrahedron", 1) * fe.FiniteElement("DG", "tetrahedron", 0)
    )
    (u, p), (v, q), n = fe.TrialFunctions(space), fe.TestFunctions(space), fe.FacetNormal(mesh)
    inner, outer = fe.Measure("dS", subdomain_data=marks), fe.Measure("ds", subdomain_data=marks)
    form = (fe.dot(u, v) - p * fe.div(v) + q * fe.div(u)) * fe.dx + fe.Constant(
        1 / transmissibility
    ) * fe.dot(u, n)("+") * fe.dot(v, n)("+") * inner(fault)
    closed = fe.DirichletBC(space.sub(0), fe.Constant((0, 0, 0)), marks, wall)
    matrix, rhs = fe.assemble_system(form, -fe.dot(v, n) * outer(inlet), closed)
    starts, columns, values = fe.as_backend_type(matrix).mat().getValuesCSR()

    # The facet integral makes FEniCS reserve couplings between all neighbours, which slows ILU.
    entries = sparse.csr_matrix((values, columns, starts)).tocoo()
    kept = (np.abs(entries.data) > 1e-13 * np.median(np.abs(values[values != 0]))) | (
        entries.row == entries.col
    )
    system = System(
        sparse.coo_matrix((entries.data[kept], (entries.row[kept], entries.col[kept]))).tocsr(),
        rhs.get_local(),
    )
    order = reverse_cuthill_mckee(system.matrix, symmetric_mode=True)
    is_pressure = np.isin(order, space.sub(1).dofmap().dofs())
    order = np.concatenate([order[~is_pressure], order[is_pressure]])
    return system.permuted(order), fe.assemble(fe.dot(v, n) * outer(outlet)).get_local()[order]


def versions() -> str:
    return "PETSc " + ".".join(str(part) for part in PETSc.Sys.getVersion())
