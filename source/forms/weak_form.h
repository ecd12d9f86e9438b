#pragma once

#include "base/plane.h"
#include "forms/integrand.h"

namespace MacroFE::internal
{
  /// What follows from an Equation without a mesh. The equation must outlive it.
  class WeakForm
  {
  public:
    /// For a solution at rest, or else for the stages of its steps @p in_time.
    explicit WeakForm(const Equation &equation, bool in_time = false);

    WeakForm(const WeakForm &) = delete;

    struct Field
    {
      std::string name;

      /// The highest derivative of its test function: 1 for second order, 2 for fourth.
      unsigned int order = 0;

      /// The field whose derivatives of that order stand beside those: itself, unless the form is
      /// a mixed one. Empty if there is none.
      std::optional<unsigned int> principal = {};

      /// Whether other fields stand there too, as in elasticity.
      bool is_coupled = false;

      /// What the block of its own rows and columns resembles, for the solver.
      unsigned int solver_order = 0;

      /// Its highest derivative in time, anywhere. At rest there is none.
      unsigned int time_order = 0;
    };

    /// A side or a point.
    struct Place
    {
      using Content = std::tuple<bool, std::vector<Variable>, std::vector<const Node *>>;

      /// Equal for sides that say the same, which so can share their kernels.
      Content
      content() const;

      Integrand terms;

      /// What is zero there: functions of the values, and of the slopes.
      std::vector<Expression> values, slopes;

      /// The fields for which it is a mirror line.
      std::vector<unsigned int> mirrored = {};

      /// Whether #conditions leaves any of those out, so that even straight edges need terms.
      bool is_weak = false;
    };

    /// The size of the factor between a field's derivatives of one @p order and those of its test
    /// function: the largest over all directions, or the @p weakest. It has that factor's sign.
    Expression
    stiffness(unsigned int f, unsigned int order, bool weakest = false) const;

    /// The factor between a field's slopes and its test function, or the other way round.
    std::array<Expression, 2>
    velocity(unsigned int f, bool is_transposed) const;

    /// The part of a field's equation that has no field and no derivative, with a source's sign.
    Expression
    source(unsigned int f) const;

    /// An empty one if nothing is said of that id.
    const Place &
    side(dealii::types::boundary_id id) const;

    unsigned int
    highest_order() const;

    /// The entries of all residuals, and the misfits of all conditions.
    std::vector<Expression>
    formulas() const;

    std::vector<Field>                          fields;
    Integrand                                   volume;
    std::map<dealii::types::boundary_id, Place> sides;
    std::vector<std::pair<Point, Place>>        points;

    /// Those on a single field, which straight edges take as constraints.
    BoundaryConditions conditions;

    const bool is_in_time;

    /// What the data of the #conditions take.
    ParameterValues parameters = {{1}};

    /// With one load step, a linear equation needs no Newton's method.
    bool is_linear = true;

    bool uses_load = false, has_second_derivatives = false;

    /// Whether zero fails to solve it, as far as the formulas show.
    bool has_loads = false;

    /// See Equation and EquationTerms.
    const Outline *outline;
    const char    *body;
    bool           reaches_walls, has_side_loads;

  private:
    Integrand
    terms_from(const PlaceTerms &terms) const;

    void
    read_time_orders();

    void
    read_fields(const std::vector<std::string> &names);

    void
    read_conditions(const BoundaryConditions &given);

    void
    read_side(dealii::types::boundary_id id, const PlaceTerms &terms);

    void
    add_fixed(dealii::types::boundary_id id,
              unsigned int               f,
              const Expression          &data,
              bool                       is_clamped);

    /// Whether no flux through a straight side means no normal slope.
    bool
    is_isotropic(unsigned int f) const;

    /// Calls visit(integrand, place) for all; the place is null for the volume.
    template <typename Self, typename Visit>
    static void
    for_each_integrand(Self &form, const Visit &visit);

    /// By their expressions, which #sides keeps alive.
    std::map<const Node *, std::shared_ptr<const dealii::Function<2>>> data_functions;
  };
} // namespace MacroFE::internal
