include common.inc

subsection Functions
  set Exact solution = sin(2*pi*(1-x)*(1-y))
  set Source         = 4*pi^2*((1-x)^2 + (1-y)^2)*sin(2*pi*(1-x)*(1-y))
end
