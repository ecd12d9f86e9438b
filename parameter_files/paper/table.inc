# A table of the paper has four meshes, with errors and condition numbers.
subsection Mesh
  set Cycles = 4
end

subsection Output
  set Condition number = true
end
