#pragma once

#include "forms/checks.h"
#include "lac/fields.h"
#include "schemes/results.h"
#include "schemes/soft_corners.h"

// The one pipeline: every problem that solves an equation is checked, constrained, assembled,
// solved and estimated here. All calls are collective.
namespace MacroFE::internal
{
  /// When an equation that runs in time is checked.
  struct Moment
  {
    double time;

    /// See Parameter::rate.
    double rate;

    /// If so, the mesh will find a sharp source by itself.
    bool is_adaptive;
  };

  /// Throws unless it suits the DoFHandler, and all ranks have the same.
  std::unique_ptr<WeakForm>
  checked_form(const Discretization        &d,
               const Equation              &equation,
               const std::optional<Moment> &moment);

  /// The shape of a seam does not matter, so these sides keep their edges.
  std::set<dealii::types::boundary_id>
  periodic_ids(const BoundaryConditions &conditions);

  /// An equation on a mesh, without any matrix.
  class MeshedEquation
  {
  public:
    /// The equation must outlive this object. Warnings and times go to @p result.
    MeshedEquation(const dealii::Mapping<2>    &mapping,
                   const dealii::DoFHandler<2> &dof_handler,
                   const Equation              &equation,
                   Result                      &result,
                   const std::optional<Moment> &moment = {});

    MeshedEquation(const MeshedEquation &) = delete;

    Result   &result;
    Stopwatch stopwatch;

    const Discretization            d;
    const std::unique_ptr<WeakForm> form;
    const Domain                    domain;

    /// The Variable::start; empty for zero.
    CellValues start;
    Setting    setting;
  };

  /// The same with its constraints, and room for its matrix.
  class DiscreteEquation : public MeshedEquation
  {
  public:
    /// The equation's initial values are the Variable::start, unless that is given as @p about.
    DiscreteEquation(const dealii::Mapping<2>    &mapping,
                     const dealii::DoFHandler<2> &dof_handler,
                     const Equation              &equation,
                     const Options               &options,
                     Result                      &result,
                     const SolutionVector        *about  = nullptr,
                     const std::optional<Moment> &moment = {});

    /// With the fields at their start.
    Arguments
    initial_arguments() const
    {
      return setting.arguments(setting.start);
    }

    /// See loose_fields(). The terms of an eigenvalue hold them too if those are a mass.
    std::vector<std::vector<unsigned int>>
    loose(const bool has_mass = false) const
    {
      Arguments arguments                         = initial_arguments();
      arguments.parameters[Parameter::eigenvalue] = has_mass ? -1 : 0;
      return loose_fields(setting, arguments, fields.boundaries, components);
    }

    /// With the springs of the soft corners. See Assembler.
    Assembler
    assembler(const Integrand         &volume,
              const Assembler::Select &select,
              bool                     keeps_symmetry = true) const;

    /// Takes the data of the constraints at another load or time, the Parameter of this @p index.
    void
    set_parameter(unsigned int index, double value);

    /// The same as the functions now give them.
    void
    update_data();

    /// Warns of sources and coefficients that the cells do not resolve.
    void
    check_sources(bool with_coefficients);

    /// With these fields, at the load that the result is for.
    Arguments
    solved_arguments(const CellValues &values) const;

    /// The vertex unknowns of all fields.
    Unknowns
    unknowns_of(const SolutionVector &solution) const;

    /// Stores the solution, checks it, and estimates its error if the options ask for that.
    void
    finish(Unknowns &x);

    /// The same for one that Result::solution has already.
    void
    judge(const Unknowns &x);

    const Options &options;
    Fields         fields;
    Components     components;
    Orders         orders;

    /// The initial values, if there are any.
    std::optional<SolutionVector> initial;

  private:
    void
    check_field(unsigned int f);

    /// Whether coupled fields are far stiffer in one direction than in another.
    bool
    may_lock() const;

    /// By field.
    std::map<unsigned int, SoftCorners> corners;
  };

  /// estimate_error() for any equation.
  dealii::Vector<double>
  indicators_of(const dealii::Mapping<2>    &mapping,
                const dealii::DoFHandler<2> &dof_handler,
                const Equation              &equation,
                const SolutionVector        &solution);
} // namespace MacroFE::internal
