#pragma once

#include "forms/rules.h"
#include "lac/fields.h"
#include "solvers/solve.h"

#include <macrofe/grid/adaptive_forest.h>

namespace MacroFE::internal
{
  /// A function of all fields: a formula for each, or else a vector on another mesh of the same
  /// domain, under the same map. Nothing is owned.
  struct FieldSource
  {
    std::vector<Expression> formulas;

    const MeshLevel      *level  = nullptr;
    const SolutionVector *vector = nullptr;
  };

  /// The L2 projection on the fields of a DoFHandler, without any condition. All calls are
  /// collective.
  class Projector
  {
  public:
    /// Its rules keep to the jumps of the @p formulas. The sides with the @p straight ids keep
    /// their edges.
    Projector(const dealii::Mapping<2>                   &mapping,
              const dealii::DoFHandler<2>                &dof_handler,
              const Outline                              *outline,
              const std::set<dealii::types::boundary_id> &straight,
              const std::vector<Expression>              &formulas = {});

    /// The projection of a vector is corrected where it is worst, so that each field keeps its
    /// integral against its entry of the @p factors, if there are any.
    SolutionVector
    project(const FieldSource &source, const std::vector<Expression> &factors = {});

    const Discretization d;
    const Domain         domain;

  private:
    /// At the #points.
    std::vector<double>
    samples_of(const FieldSource &source, unsigned int f) const;

    std::vector<double>
    samples_of(const Unknowns &x) const;

    /// The integrals of such samples times each basis function.
    Unknowns
    moments_of(const std::vector<double> &samples);

    Unknowns
    solve(const Unknowns &moments, double tolerance);

    /// Of the fields of a vector times the @p factors, on its own mesh.
    std::vector<double>
    integrals_of(const FieldSource &source, const std::vector<Expression> &factors) const;

    const Outline                             *outline;
    const std::set<dealii::types::boundary_id> straight;

    Fields  fields;
    System &mass;
    Solver  solver;

    /// Of each cell in the domain: its first point, and its first row of #basis.
    struct Span
    {
      unsigned int cell;
      std::size_t  first, size, row;
    };

    std::vector<Span>     spans;
    std::vector<BasisRow> basis;
    std::vector<double>   weights;

    /// The real ones; and under a map those in the mesh.
    std::vector<Point> points, unmapped;
  };
} // namespace MacroFE::internal
