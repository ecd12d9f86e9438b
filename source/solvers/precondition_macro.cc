#include "lac/assembled_system.h"
#include "solvers/solve.h"

namespace MacroFE
{
  class internal::MatrixCycle : public AssembledSystem
  {
  public:
    using AssembledSystem::AssembledSystem;

    Cycle cycle;
  };

  void
  PreconditionMacro::set_up(const dealii::Mapping<2>                &mapping,
                            const dealii::DoFHandler<2>             &dof_handler,
                            const dealii::AffineConstraints<double> &constraints,
                            const internal::MatrixRows              &matrix,
                            std::vector<Kind>                        kinds,
                            const dealii::ComponentMask             &mask)
  {
    using namespace internal;
    cycle.reset();
    const Discretization            any(mapping, dof_handler, first_macro_component(dof_handler));
    const std::vector<unsigned int> components = mask.size() == 0 ?
                                                   macro_components(dof_handler.get_fe()) :
                                                   selected_components(dof_handler, mask);
    if (kinds.size() == 1)
      kinds.resize(components.size(), Kind(kinds[0]));
    const Orders orders = orders_of(kinds, components.size(), any.communicator);
    const auto   made =
      std::make_shared<MatrixCycle>(mapping, dof_handler, constraints, matrix, components);
    made->cycle = system_cycle(*made->system, orders, true);
    cycle       = made;
  }

  const std::vector<dealii::types::global_dof_index> &
  PreconditionMacro::checked_rows(const dealii::IndexSet &first,
                                  const dealii::IndexSet &second) const
  {
    AssertThrow(cycle, ExcBadInput("Call PreconditionMacro::initialize() first."));
    const auto fits = [this](const dealii::IndexSet &own) {
      return own.size() == cycle->owned.size() && own == cycle->owned;
    };
    AssertThrow(internal::MPI::min(fits(first) && fits(second) ? 1U : 0U,
                                   cycle->discretizations[0].communicator) == 1,
                ExcBadInput("PreconditionMacro takes vectors that are laid out like the rows of "
                            "its matrix. After a change of the mesh, call initialize() again."));
    return cycle->rows;
  }

  void
  PreconditionMacro::apply(std::vector<double> &entries) const
  {
    cycle->apply(without_image(cycle->cycle), entries);
  }
} // namespace MacroFE
