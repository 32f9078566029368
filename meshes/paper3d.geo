// The paper's 3D mesh:  gmsh -3 -setnumber h 0.05 paper3d.geo
// Cells have size h on the boundary, and h_f = 0.4 h on the fault and on a box 10 h_f around it.
DefineConstant[h = 0.25];
hf = 0.4 * h;
margin = 10 * hf;

// The box from (x0, y0, y0) to (1 - x0, 1 - y0, 1 - y0), with its entities numbered from n + 1.
Macro Shell
  For k In {0 : 1}
    z = k ? 1 - y0 : y0;  m = n + 4 * k;
    Point(m + 1) = {x0, y0, z, size};          Point(m + 2) = {1 - x0, y0, z, size};
    Point(m + 3) = {1 - x0, 1 - y0, z, size};  Point(m + 4) = {x0, 1 - y0, z, size};
    For i In {1 : 4}
      Line(m + i) = {m + i, m + i % 4 + 1};
    EndFor
    Curve Loop(n + 5 + k) = {m + 1 : m + 4};  Plane Surface(n + 5 + k) = {n + 5 + k};
  EndFor
  For i In {1 : 4}
    Line(n + 8 + i) = {n + i, n + 4 + i};
  EndFor
  For i In {1 : 4}
    Curve Loop(n + i) = {n + i, n + 9 + i % 4, -(n + 4 + i), -(n + 8 + i)};
    Plane Surface(n + i) = {n + i};
  EndFor
  Surface Loop(n + 1) = {n + 1 : n + 6};
Return

n = 0;  x0 = 0;  y0 = 0;  size = h;
Call Shell;
// On a coarse mesh the box does not fit in the domain, and is left out.
If (margin < 0.3)
  n = 20;  x0 = 0.5 - margin;  y0 = 0.3 - margin;  size = hf;
  Call Shell;
  Volume(1) = {21};  Volume(2) = {1, 21};
Else
  Volume(1) = {1};
EndIf

Point(41) = {0.5, 0.3, 0.3, hf};  Point(42) = {0.5, 0.7, 0.3, hf};
Point(43) = {0.5, 0.7, 0.7, hf};  Point(44) = {0.5, 0.3, 0.7, hf};
Line(41) = {41, 42};  Line(42) = {42, 43};  Line(43) = {43, 44};  Line(44) = {44, 41};
Curve Loop(41) = {41 : 44};  Plane Surface(41) = {41};
Surface{41} In Volume{1};

Physical Surface("left", 1) = {4};
Physical Surface("right", 2) = {2};
Physical Surface("fault", 3) = {41};
Physical Volume("rock", 4) = Volume{:};
