// The source of floor.msh, in metres: gmsh -2 floor.geo
h = 1.5;
Point(1) = {0, 0, 0, h};   Point(2) = {6, 0, 0, h};  Point(3) = {18, 0, 0, h};
Point(4) = {18, 10, 0, h}; Point(5) = {0, 10, 0, h}; Point(6) = {6, 6, 0, h};
Point(7) = {1, 7, 0, h};   Point(8) = {4, 7, 0, h};  Point(9) = {4, 9, 0, h};
Point(10) = {1, 9, 0, h};  Point(11) = {18, 5, 0, h};
Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {3, 11}; Line(4) = {11, 4}; Line(5) = {4, 5};
Line(6) = {5, 1}; Line(7) = {7, 8}; Line(8) = {8, 9};  Line(9) = {9, 10}; Line(10) = {10, 7};
Line(11) = {2, 6};
Curve Loop(1) = {1:6};
Curve Loop(2) = {7:10};

// Two inner columns, each in a drop panel of 2 m by 2 m.
For k In {0:1}
  n = 20 + 10*k;
  y = 3 + 4*k;
  Point(n) = {11, y - 1, 0, h};     Point(n + 1) = {13, y - 1, 0, h};
  Point(n + 2) = {13, y + 1, 0, h}; Point(n + 3) = {11, y + 1, 0, h};
  Point(n + 4) = {12, y, 0, h};
  For i In {0:3}
    Line(n + i) = {n + i, n + (i + 1) % 4};
  EndFor
  Curve Loop(n) = {n:n + 3};
  Plane Surface(n) = {n};
  Point{n + 4} In Surface{n};
EndFor
Plane Surface(1) = {1, 2, 20, 30};
Curve{11} In Surface{1};

Physical Curve("outer walls") = {1, 2, 5, 6};
Physical Curve("inner wall")  = {11};
Physical Curve("east edge")   = {3, 4};
Physical Curve("stairwell")   = {7:10};
Physical Point("C1")          = {24};
Physical Point("C2")          = {34};
Physical Point("C3")          = {11};
Physical Surface("slab")      = {1};
Physical Surface("drop")      = {20, 30};
