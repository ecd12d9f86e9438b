#pragma once

#include "schemes/linear_system.h"
#include "schemes/newton.h"

namespace MacroFE::internal
{
  /// A static equation on a mesh, with all that its solution has needed. So it can solve for other
  /// loads, and for an adjoint. All calls are collective.
  class StaticSolve : public std::enable_shared_from_this<StaticSolve>
  {
  public:
    /// Poisson's problem has the solver method amg, and may be held by nothing.
    StaticSolve(const dealii::Mapping<2>    &mapping,
                const dealii::DoFHandler<2> &dof_handler,
                const Equation              &given,
                const Options               &options,
                bool                         is_poisson = false);

    virtual ~StaticSolve() = default;

    /// A later call takes the loads anew.
    Result
    run();

    /// The free unknowns that the transposed matrix takes to each right-hand side, roughly.
    std::vector<Unknowns>
    solve_adjoints(const std::vector<Unknowns> &rhs);

    /// That of the last matrix.
    const Assembler &
    assembler() const
    {
      return newton ? newton->terms() : *system->assembler;
    }

  protected:
    const Equation given;
    Options        options;
    Result         result;

  public:
    DiscreteEquation equation;

  protected:
    /// Before a later run: throws if a problem has changed in more than its loads.
    virtual void
    take_loads()
    {
    }

    /// See LinearSystem.
    virtual void
    add_loads(System & /*system*/)
    {
    }

    virtual Unknowns
    solve_linear();

    /// With Options::reactions, once the result has those.
    virtual void
    add_balance(const Balance & /*balance*/)
    {
    }

    void
    assemble();

    std::optional<LinearSystem> system;

  private:
    void
    prepare_again();

    std::optional<Newton> newton;
    unsigned int          n_runs = 0;
  };
} // namespace MacroFE::internal
