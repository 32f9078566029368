// Three unit cubes: a hexahedron, two prisms, and a pyramid under tetrahedra.
// gmsh -3 blocks.geo -format msh22|msh41 [-bin] [-order 2]
Point(1) = {0, 0, 0}; Point(2) = {1, 0, 0}; Point(3) = {1, 1, 0};
Point(4) = {0, 1, 0}; Point(5) = {2, 0, 0}; Point(6) = {2, 1, 0};
Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {3, 4}; Line(4) = {4, 1};
Line(5) = {2, 5}; Line(6) = {5, 6}; Line(7) = {6, 3};
Curve Loop(1) = {1:4}; Plane Surface(1) = {1};
Curve Loop(2) = {5, 6, 7, -2}; Plane Surface(2) = {2};
Transfinite Surface{1, 2};
Recombine Surface{1};
hexahedron[] = Extrude {0, 0, 1} { Surface{1}; Layers{1}; Recombine; };
prisms[] = Extrude {0, 0, 1} { Surface{2}; Layers{1}; Recombine; };
cap[] = Extrude {0, 0, 1} { Surface{hexahedron[0]}; };
Transfinite Curve{:} = 2;
Mesh.MeshSizeMin = 5;

Physical Volume("hexahedron", 1) = {hexahedron[1]};
Physical Volume("prisms", 2) = {prisms[1]};
Physical Volume("cap", 3) = {cap[1]};
Physical Volume("base", 4) = {hexahedron[1], prisms[1]};
Physical Surface("fault", 5) = {hexahedron[3]};
Physical Surface("floor", 6) = {1, 2};
