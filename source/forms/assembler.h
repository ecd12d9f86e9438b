#pragma once

#include "forms/kernel.h"
#include "forms/rules.h"

// A form on a mesh. Calls are collective unless they say otherwise.
namespace MacroFE::internal
{
  /// Nothing is owned.
  struct Setting
  {
    /// With zero for all fields, under the full load, at the form's time.
    Arguments
    arguments(const CellValues *fields = nullptr) const
    {
      Arguments all{form.fields.size(), fields, fields, start, form.parameters, rates};
      all.parameters[Parameter::load] = 1;
      return all;
    }

    const WeakForm &form;

    /// That of any field; they differ in their unknowns only.
    const Discretization &d;
    const Domain         &domain;

    /// The Variable::start.
    const CellValues *start = nullptr;

    /// See Arguments.
    std::array<const CellValues *, 2> rates = {};
  };

  /// A point of an owned cell.
  struct CellPoint
  {
    unsigned int cell;
    Point        unit;
  };

  /// Where this rank has each of the form's points. Throws for one outside the domain.
  std::vector<std::optional<CellPoint>>
  locate_points(const Setting &setting);

  /// Integrates a form cell by cell, by quadrature.
  class Assembler
  {
  public:
    using Select = std::function<Integrand(const Integrand &)>;
    using Sink   = std::function<void(unsigned int, CellTerms &)>;

    /// For these terms in the domain, and select(terms) on each side and at each point. Unless
    /// that @p keeps_symmetry, all of a side's matrix is worked out.
    Assembler(const Setting   &setting,
              const Integrand &volume,
              const Select    &select,
              bool             keeps_symmetry = true);

    /// A further symmetric term. Does not communicate.
    void
    add_point(const CellPoint &at, const Integrand &terms, unsigned int point = none);

    /// Passes on minus the residual, and Newton's matrix if asked to. A cell may come repeatedly.
    void
    integrate(const Arguments &arguments, bool with_matrix, const Sink &sink) const;

    /// The same without communication, so one rank may throw alone.
    void
    integrate_here(const Arguments &arguments, bool with_matrix, const Sink &sink) const;

    /// Where some terms stand: on a side, or at one of the form's points.
    struct Site
    {
      dealii::types::boundary_id id;
      unsigned int               point;
    };

    /// Passes on the terms of the sides and of the form's points alone.
    void
    integrate_sites(const Arguments                                                    &arguments,
                    bool                                                                with_matrix,
                    const std::function<void(const Site &, unsigned int, CellTerms &)> &sink) const;

    /// Empty if it has no terms in the domain.
    const std::optional<VolumeRules> &
    volume_rules() const
    {
      return rules;
    }

    /// The owned cells with terms on a side or at a point. Does not communicate.
    std::vector<unsigned int>
    boundary_cells() const;

    /// By field, the owned cells with a penalty that are not cut.
    std::vector<std::vector<unsigned int>> stiff_cells;

  private:
    struct Part
    {
      SideRule                      rule;
      std::shared_ptr<const Kernel> kernel;

      /// See Local. At a joint, the point counts once.
      double sense = 0;

      /// See move_to_side().
      double depth = 1e-7;

      /// Among the form's points, if it is one.
      unsigned int point = none;
    };

    void
    add_part(CellTerms       &terms,
             const Part      &part,
             const Arguments &arguments,
             bool             with_matrix) const;

    void
    add_sides(const Select &select);

    void
    add_banks(const Select &select);

    void
    add_joints(const Select &select);

    void
    mark_stiff(unsigned int cell, const WeakForm::Place &place);

    /// Whether the formulas show it of the terms of a place, with those of the domain.
    bool
    is_symmetric(const WeakForm::Place &place) const;

    const Setting              setting;
    const bool                 has_symmetric_volume;
    Kernel                     volume;
    std::optional<VolumeRules> rules;
    std::vector<Part>          parts;
  };

  /// The factors on the ghost penalty of a field's derivatives of one order, for each of the
  /// Domain::stabilized_cells; none if it has no such penalty.
  std::vector<double>
  ghost_factors(const Setting   &setting,
                const Arguments &arguments,
                unsigned int     f,
                unsigned int     order);
} // namespace MacroFE::internal
