#pragma once

#include "problem.h"

namespace MacroFE::Program
{
  /// A plate's material, supports and outline, which its problems share.
  class PlateBase : public Problem
  {
  public:
    /// Borrows the parameters that it reads, unless it @p declares them.
    static void
    describe(Description &about, bool declares);

    explicit PlateBase(Inputs &inputs);

    const Outline *
    trimming(const DistributedTriangulation &) override
    {
      return problem.domain;
    }

  protected:
    /// Reads an expression of the parameter @p path: a constant as the number, and any other as the
    /// factor.
    void
    read_poisson_ratio(Inputs &inputs, const std::string &expression);

    void
    read_material(const std::string          &path,
                  const std::string          &expression,
                  double                     &number,
                  const dealii::Function<2> *&factor,
                  bool                        may_vanish = false);

    /// With the moments and the outline.
    Solution
    solution_of(Result result) const;

    Parameters  &parameters;
    PlateProblem problem;

  private:
    std::optional<Outline>       outline;
    Sides                        sides;
    std::vector<FunctionPointer> factors;
  };

  /// Adds the eigenvalues and the modes to @p solution.
  void
  add_modes(const EigenResult &result, Solution &solution);

  /// Adds those whose angular frequencies have the eigenvalues as their squares.
  void
  add_frequencies(Solution &solution);

  /// Borrows Eigenvalues/Count, and the solver method that eigenvalue problems take.
  void
  describe_eigenvalues(Description &about, bool declares = false);
} // namespace MacroFE::Program
