# A quadratic map in place of the paper's, which it shows only as a figure.
subsection Mesh
  set Map = 0.1 + 0.75*x + 0.4*y*(1-y) - 0.1*y*(1-x); 0.15 + 0.8*y - 0.5*x*(1-x) + 0.05*x*y
end
