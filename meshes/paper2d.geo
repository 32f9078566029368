// The paper's 2D mesh:  gmsh -2 -setnumber h 0.025 paper2d.geo
// Cells have size h on the boundary, and h_f = 0.4 h on the fault and on a box 20 h_f around it.
DefineConstant[h = 0.1];
hf = 0.4 * h;
margin = 20 * hf;

Point(1) = {0, 0, 0, h};  Point(2) = {2, 0, 0, h};  Point(3) = {2, 1, 0, h};  Point(4) = {0, 1, 0, h};
Point(5) = {1, 0.3, 0, hf};  Point(6) = {1, 0.7, 0, hf};

// On a coarse mesh the box is clipped to the domain.
low = Max(0.3 - margin, 0);  high = 1 - low;  half = Min(margin, 0.9);
Point(7) = {1 - half, low, 0, hf};   Point(8) = {1 + half, low, 0, hf};
Point(9) = {1 + half, high, 0, hf};  Point(10) = {1 - half, high, 0, hf};

Line(1) = {4, 1};  Line(2) = {2, 3};  Line(3) = {5, 6};
Line(4) = {7, 8};  Line(5) = {8, 9};  Line(6) = {9, 10};  Line(7) = {10, 7};
Curve Loop(1) = {4, 5, 6, 7};  Plane Surface(1) = {1};
Curve{3} In Surface{1};
If (low > 0)
  Line(8) = {1, 2};  Line(9) = {3, 4};
  Curve Loop(2) = {8, 2, 9, 1};  Plane Surface(2) = {2, 1};
Else
  Line(8) = {1, 7};  Line(9) = {10, 4};  Line(10) = {8, 2};  Line(11) = {3, 9};
  Curve Loop(2) = {8, -7, 9, 1};  Plane Surface(2) = {2};
  Curve Loop(3) = {10, 2, 11, -5};  Plane Surface(3) = {3};
EndIf

Physical Curve("left", 1) = {1};
Physical Curve("right", 2) = {2};
Physical Curve("fault", 3) = {3};
Physical Surface("rock", 4) = Surface{:};
