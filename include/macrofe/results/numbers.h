#pragma once

#include <macrofe/forms/integrate.h>
#include <macrofe/problems/result.h>

namespace MacroFE
{
  /// The numbers that are wanted of a solution, beside its extremes and reactions.
  /// @code
  /// const Expression u = Expression::field(0);
  /// Goals            goals;
  /// goals.integrals = {{"stiffness", 2 * u}};
  /// goals.probes    = {{0.5, 0.5}};
  /// @endcode
  struct Goals
  {
    /// Over the domain, or along the sides and walls with these ids.
    struct Integral
    {
      std::string                             name;
      Expression                              integrand;
      std::vector<dealii::types::boundary_id> ids = {};
    };

    std::vector<Integral> integrals = {};

    /// This rank's share of the points at which solve_to_accuracy() wants all unknown fields.
    std::vector<dealii::Point<2>> probes = {};

    /// Those that have extremes beside the unknown ones.
    std::vector<DerivedField> fields = {};

    /// Of the unknown fields. Without any, they are u, or u0, u1 and so on.
    std::vector<std::string> names = {};

    /// What a reaction's place is called; those with one name are summed. Without it, a side has
    /// its id, and the others are `point 1` and so on, and `domain`.
    std::function<std::string(const Reaction &)> place_name = {};
  };

  /// A result: an integral under its name, `max(u)`, `min(u)`, or `reaction(2)`. With several
  /// fields a reaction is `reaction(2, u)`.
  struct Number
  {
    enum class Kind
    {
      integral,
      extreme,
      reaction,
      probe,
      eigenvalue,
      /// An extreme of a derived field, or the like. No mesh is refined for it.
      derived
    };

    std::string name;
    double      value = 0;
    Kind        kind  = Kind::derived;

    /// Its position among the integrals or the eigenvalues, or else its field.
    unsigned int index = 0;

    /// Its error bar, from solve_to_accuracy().
    std::optional<double> error = {};

    /// The place of an extreme, a probe or a point support.
    std::optional<dealii::Point<2>> at = {};

    /// Whether it grows without bound as the mesh is refined, so that its value means nothing.
    bool is_unbounded = false;

    /// The positions in Result::reactions of those that it sums.
    std::vector<unsigned int> parts = {};
  };

  /// The integrals, the extremes and any reactions of a result. @p rate is the solution's
  /// derivative in time. Collective.
  /// @code
  /// for (const Number &number : find_numbers(TrueDomain(mapping, dof_handler), result, goals))
  ///   pcout << number.name << " = " << number.value << std::endl;
  /// @endcode
  std::vector<Number>
  find_numbers(const TrueDomain     &domain,
               const Result         &result,
               const Goals          &goals = {},
               const SolutionVector *rate  = nullptr);

  /// For each of this rank's @p points, the values of the @p fields; NaN outside the mesh. Second
  /// derivatives jump at edges, and are the mean of those just round the point, but for those
  /// across an interface. Collective.
  std::vector<std::vector<double>>
  probe(const dealii::Mapping<2>            &mapping,
        const dealii::DoFHandler<2>         &dof_handler,
        const SolutionVector                &solution,
        const std::vector<DerivedField>     &fields,
        const std::vector<dealii::Point<2>> &points,
        const SolutionVector                *rate = nullptr);

  namespace internal
  {
    /// The unknown fields themselves.
    std::vector<DerivedField>
    unknown_fields(const std::vector<std::string> &names);

    /// One of several solutions on a mesh, with its own fields.
    struct LoadCase
    {
      const SolutionVector     *solution;
      std::vector<DerivedField> fields;
    };

    /// `min_F` and `max_F` over the cases, for each of their fields. They serve one thread.
    /// Collective.
    std::vector<DerivedField>
    envelope_of(const dealii::Mapping<2>    &mapping,
                const dealii::DoFHandler<2> &dof_handler,
                const std::vector<LoadCase> &cases);
  } // namespace internal
} // namespace MacroFE
