# The three elements on a mesh with the paper's counts: 16 vertices, 10 of them on the boundary.
set Elements = zienkiewicz, foley-opitz, clough-tocher

subsection Mesh
  set File = ../meshes/square16.msh
end
