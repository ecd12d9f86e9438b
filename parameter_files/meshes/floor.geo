// The source of floor.msh, in metres: gmsh -2 floor.geo
h = 1.5;
Point(1) = {0, 0, 0, h};   Point(2) = {6, 0, 0, h};  Point(3) = {18, 0, 0, h};
Point(4) = {18, 10, 0, h}; Point(5) = {0, 10, 0, h}; Point(6) = {6, 6, 0, h};
Point(7) = {1, 7, 0, h};   Point(8) = {4, 7, 0, h};  Point(9) = {4, 9, 0, h};
Point(10) = {1, 9, 0, h};
Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {3, 4};  Line(4) = {4, 5};  Line(5) = {5, 1};
Line(6) = {7, 8}; Line(7) = {8, 9}; Line(8) = {9, 10}; Line(9) = {10, 7}; Line(10) = {2, 6};
Curve Loop(1) = {1:5};
Curve Loop(2) = {6:9};
Plane Surface(1) = {1, 2};
Curve{10} In Surface{1};
Physical Curve("outer walls") = {1, 2, 4, 5};
Physical Curve("inner wall")  = {10};
Physical Surface("slab")      = {1};
