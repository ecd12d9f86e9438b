# The immersed penalized boundary method as the paper has it: on the whole mesh.
include sine.inc

set Problem = immersed

subsection Immersed
  set Boundary points = 800
  set Trim            = false
end
