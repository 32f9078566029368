"""Opens a VTU with VTK and checks the largest pressure jump: vtu_jump.py FILE LEAST MOST."""
import sys
from collections import defaultdict

from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridReader

reader = vtkXMLUnstructuredGridReader()
reader.SetFileName(sys.argv[1])
reader.Update()
grid = reader.GetOutput()
pressure = grid.GetPointData().GetArray("pressure")
assert grid.GetCellData().GetArray("velocity").GetNumberOfTuples() == grid.GetNumberOfCells() > 0

by_place = defaultdict(list)
for point in range(grid.GetNumberOfPoints()):
    by_place[grid.GetPoint(point)].append(pressure.GetValue(point))
jumps = [max(values) - min(values) for values in by_place.values() if len(values) > 1]
print(f"  VTK finds {len(jumps)} doubled points, with jumps up to {max(jumps):.4g}")
assert float(sys.argv[2]) < max(jumps) < float(sys.argv[3])
