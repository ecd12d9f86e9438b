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

    /// With the supports and the outline.
    Solution
    solution_of(Result result, const dealii::DoFHandler<2> &) const override;

  protected:
    /// The place and the rest of an entry "where: rest"; empty if it has numbers alone.
    static std::optional<std::pair<std::string, std::string>>
    named_entry(const std::string &entry);

    /// From entries "x, y, number" and "name: number". Messages call the number @p what.
    std::vector<std::pair<Point, double>>
    numbers_at_points(const std::string &path, const std::string &what) const;

    /// Reads an expression of the parameter @p path: a constant as the number, and any other as the
    /// factor.
    void
    read_material(const std::string          &path,
                  const std::string          &expression,
                  double                     &number,
                  const dealii::Function<2> *&factor,
                  bool                        may_vanish = false);

    Inputs      &inputs;
    Parameters  &parameters;
    PlateProblem problem;

  private:
    void
    read_poisson_ratio(const std::string &expression);

    void
    read_stiffness();

    void
    read_orthotropic();

    /// Beams, springs, and loads on sides and walls.
    void
    read_members();

    /// Those of @p where, which then count as named; the mesh is opened along such walls.
    BoundaryIds
    bearing_sides(const std::string &path, const std::string &where);

    std::optional<Outline>       outline;
    Sides                        sides;
    std::vector<FunctionPointer> factors;
  };

  /// Adds the eigenvalues and the modes to @p solution.
  void
  add_modes(const EigenResult &result, Solution &solution);

  /// Adds those whose angular frequencies have the eigenvalues as their squares, and any effective
  /// masses.
  void
  add_frequencies(const EigenResult &result, Solution &solution);

  /// Takes Eigenvalues/Maximum frequency into the options.
  void
  read_frequency_bound(Inputs &inputs);

  /// Borrows Eigenvalues/Count, and the solver method that eigenvalue problems take.
  void
  describe_eigenvalues(Description &about, bool declares = false);
} // namespace MacroFE::Program
