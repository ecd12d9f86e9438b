#pragma once

#include <macrofe/dofs/boundary_conditions.h>
#include <macrofe/dofs/vector.h>
#include <macrofe/expression/expression.h>
#include <macrofe/grid/interfaces.h>
#include <macrofe/grid/outline.h>

#include <functional>
#include <optional>

namespace MacroFE
{
  class Equation;
  struct Result;

  namespace internal
  {
    /// What an Equation has been told of the domain, of a side or of a point.
    struct PlaceTerms
    {
      Expression energy, weak_form;

      /// Each is zero there.
      std::vector<Expression> misfits;

      /// By field, what gives its value and its normal slope.
      std::map<unsigned int, Expression> clamps;
    };

    struct EquationTerms
    {
      std::vector<std::string>                             names;
      PlaceTerms                                           volume;
      std::map<dealii::types::boundary_id, PlaceTerms>     sides;
      std::vector<std::pair<dealii::Point<2>, PlaceTerms>> points;
      std::map<unsigned int, Expression>                   initial_values, initial_rates;

      /// What messages call the domain.
      const char *body = "domain";

      /// Whether a side's terms act on the walls with its id too.
      bool reaches_walls = true;

      /// If not, messages ask for a scalar element.
      bool takes_systems = true;

      /// Whether those of a side's terms that have no field are loads, even beside a spring.
      bool has_side_loads = false;
    };

    const EquationTerms &
    terms_of(const Equation &equation);

    EquationTerms &
    terms_of(Equation &equation);
  } // namespace internal

  /// A partial differential equation for one or more fields, each of second or fourth order,
  /// linear or not. The solution makes the variation of the energy, plus the weak form, zero.
  /// Newton's matrix, the terms on curves and outlines and the error estimate follow from those.
  /// All ranks build the same equation.
  /// @code
  /// Equation         equation;
  /// const Expression u = equation.add_field("u");
  /// equation.add_energy(sqrt(1 + dx(u) * dx(u) + dy(u) * dy(u)));
  /// equation.add_weak_form(-coefficient(f) * test(u));
  /// equation.conditions.set_value(0, g);
  /// const Result result = solve_equation(mapping, dof_handler, equation);
  /// @endcode
  class Equation
  {
  public:
    /// The sides and walls with a boundary id, or a real point anywhere in the domain.
    struct Place
    {
      Place(const dealii::types::boundary_id id)
        : id(id)
      {
      }

      Place(const dealii::Point<2> &point)
        : point(point)
      {
      }

      dealii::types::boundary_id      id = 0;
      std::optional<dealii::Point<2>> point;
    };

    /// The next component of the DoFHandler. Messages call it @p name.
    Expression
    add_field(const std::string &name);

    /// Adds the integral of @p density over the domain to the energy.
    void
    add_energy(const Expression &density);

    /// The same along a side, or its value at a point.
    void
    add_energy(const Place &where, const Expression &density);

    /// Adds the integral of @p form, which is linear in test(). Its terms with a
    /// time_derivative() are for solve_in_time(), and the mass of solve_equation_modes().
    void
    add_weak_form(const Expression &form);

    /// The same along a side, or its value at a point.
    void
    add_weak_form(const Place &where, const Expression &form);

    /// Demands @p left = @p right, for values of the fields: `nx * u + ny * v` and `0` are a
    /// roller, on a curve too. On a side it may be a normal slope of fourth-order fields instead.
    void
    add_condition(const Place &where, const Expression &left, const Expression &right = 0.);

    /// Gives a fourth-order @p field the value and the normal slope of @p data on a side. A
    /// second-order one beside it gets the value.
    void
    add_clamp(dealii::types::boundary_id id, const Expression &field, const Expression &data = 0.);

    /// Newton's method, or a run in time, starts from this function of the position, or else from
    /// zero. The @p field may be the time_derivative() of one, for an equation of second order.
    void
    set_initial_value(const Expression &field, const Expression &value);

    /// That of the equation of one @p component, as far as it has been built: 0, 2 or 4. Throws if
    /// the equation has a mistake that shows without a mesh.
    unsigned int
    get_order(unsigned int component) const;

    /// Conditions with Functions as data, mirror lines and periodic sides. A side without any
    /// condition is free.
    BoundaryConditions conditions;

    /// If not null, the problem is immersed: the boundary ids are this outline's, and the straight
    /// mesh must have been trimmed to it, with trim_mesh() and Outline::meets(). Not owned.
    const Outline *domain = nullptr;

    /// The load rises in so many equal steps, and in more where Newton's method needs them. It is
    /// Expression::load() if the equation has that, and else a factor on all sources and data.
    unsigned int load_steps = 1;

    /// If not empty, all ranks call it after each of those steps, with the load, the solution and
    /// any reactions.
    std::function<void(const Result &)> after_load_step;

  private:
    internal::PlaceTerms &
    terms_at(const Place &where);

    internal::EquationTerms terms;

    friend const internal::EquationTerms &
    internal::terms_of(const Equation &);
    friend internal::EquationTerms &
    internal::terms_of(Equation &);
  };

  /// Where the fields of an equation kink, or a plate's curvature jumps: between its materials, and
  /// at the walls with a condition or a term on a second-order field. For open_interfaces().
  Interfaces
  interfaces_of(const Equation &equation);
} // namespace MacroFE
