#pragma once

/// @file
/// The public interface. Whatever lies in MacroFE::internal may change without notice.

#include <macrofe/base/errors.h>
#include <macrofe/base/jumps.h>
#include <macrofe/base/tools.h>
#include <macrofe/dofs/boundary_conditions.h>
#include <macrofe/dofs/constraints.h>
#include <macrofe/dofs/evaluator.h>
#include <macrofe/dofs/interpolate.h>
#include <macrofe/dofs/true_domain.h>
#include <macrofe/expression/expression.h>
#include <macrofe/fe/fe_macro.h>
#include <macrofe/fe/mapping_macro.h>
#include <macrofe/forms/boundary_terms.h>
#include <macrofe/forms/equation.h>
#include <macrofe/forms/integrate.h>
#include <macrofe/grid/adaptive_mesh.h>
#include <macrofe/grid/distribute.h>
#include <macrofe/grid/forest.h>
#include <macrofe/grid/interfaces.h>
#include <macrofe/grid/outline.h>
#include <macrofe/io/read_mesh.h>
#include <macrofe/io/read_outline.h>
#include <macrofe/io/save.h>
#include <macrofe/io/table.h>
#include <macrofe/io/words.h>
#include <macrofe/io/write_vtu.h>
#include <macrofe/lac/condensed_system.h>
#include <macrofe/lac/precondition_macro.h>
#include <macrofe/lac/reinit_matrix.h>
#include <macrofe/problems/eigenvalues.h>
#include <macrofe/problems/error_norms.h>
#include <macrofe/problems/fit.h>
#include <macrofe/problems/immersed.h>
#include <macrofe/problems/plate.h>
#include <macrofe/problems/plate_forces.h>
#include <macrofe/problems/poisson.h>
#include <macrofe/problems/projection.h>
#include <macrofe/results/accuracy.h>
#include <macrofe/results/numbers.h>
#include <macrofe/schemes/solve_equation.h>
#include <macrofe/schemes/solve_in_time.h>

/// Cubic macro-elements on triangles for deal.II.
namespace MacroFE
{
}
