#pragma once

#include "forms/assembler.h"

// The residual error estimate of any form: what is left of its equations in the cells, of its
// fluxes across the edges, and of its conditions. Each field's is for its derivatives of its order.
namespace MacroFE::internal
{
  /// Squared indicators, by field and by active cell index.
  using FieldSquares = std::vector<std::vector<double>>;

  /// An estimate for the derivatives of this order exceeds their error by about this factor, as
  /// measured on smooth solutions of Poisson's problem and of plates.
  constexpr double
  estimate_excess(const unsigned int order)
  {
    return order < 2 ? 10 : 45;
  }

  /// The fields must be known on the ghost cells too. With @p cut_cells, only the integrals over
  /// those cells' parts of the domain and of its true boundary. Collective.
  FieldSquares
  squared_indicators(const Setting                   &setting,
                     const Arguments                 &arguments,
                     const std::vector<unsigned int> *cut_cells = nullptr);

  /// Those of the residuals themselves: each times the square of its field's stiffness.
  FieldSquares
  squared_residuals(const Setting &setting, const Arguments &arguments);

  struct Estimate
  {
    /// Those of a single field; for several, the sum of their relative ones.
    std::vector<double> squares;

    /// See Result::relative_error.
    double relative_error = 0;
  };

  /// A field's @p coupled_sizes keep it from being judged by itself where it is nearly zero.
  /// Each of several fields counts by its @p weights, if there are any. Collective.
  Estimate
  estimate_of(const Setting             &setting,
              const Arguments           &arguments,
              const std::vector<double> &coupled_sizes,
              const std::vector<double> &weights = {});
} // namespace MacroFE::internal
