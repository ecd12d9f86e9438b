#pragma once

#include <macrofe/dofs/derived_field.h>
#include <macrofe/dofs/true_domain.h>
#include <macrofe/dofs/vector.h>
#include <macrofe/expression/expression.h>

namespace MacroFE
{
  /// The integral of an expression in the fields of @p solution over the true domain; or along
  /// the sides and walls with the @p ids, if there are any. A time_derivative() is that of @p rate,
  /// or else zero. Collective.
  /// @code
  /// const Expression u = Expression::field(0), nx = Expression::normal(0);
  /// const double flow = integrate(TrueDomain(mapping, dof_handler), solution, dx(u) * nx, {1});
  /// @endcode
  double
  integrate(const TrueDomain                              &domain,
            const SolutionVector                          &solution,
            const Expression                              &integrand,
            const std::vector<dealii::types::boundary_id> &ids  = {},
            const SolutionVector                          *rate = nullptr);

  /// Throws if integrate() would refuse an expression on any mesh.
  void
  check_integrand(const Expression &integrand, bool is_on_side);

  /// An expression in the fields and up to their second derivatives, for write_vtu().
  DerivedField
  derived_field(const std::string &name, const Expression &value);

  /// @p e at one value of Expression::load(), which the calls above take as 1.
  Expression
  at_load(const Expression &e, double load);

  /// The same for Expression::time(), which they take as 0.
  Expression
  at_time(const Expression &e, double time);
} // namespace MacroFE
