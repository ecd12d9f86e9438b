#include <macrofe/dofs/evaluator.h>
#include <macrofe/dofs/locator.h>

#include <deal.II/base/mpi_noncontiguous_partitioner.h>
#include <deal.II/dofs/dof_tools.h>

namespace MacroFE
{
  namespace
  {
    /// A function's polynomials on the owned cells, each computed when it is first needed.
    class SplineCache
    {
    public:
      /// Collective.
      SplineCache(const internal::Discretization &discretization,
                  std::vector<double>             owned,
                  const std::size_t               n_points)
        : d(discretization)
        , entries(std::move(owned))
        , positions(d.geometry->cells.size(), internal::none)
      {
        splines.reserve(std::min(n_points, d.geometry->owned_cells.size()));
        if (internal::MPI::n_mpi_processes(d.communicator) == 1)
          return;
        active = dealii::DoFTools::extract_locally_active_dofs(d.dof_handler);
        active->compress();
        const dealii::Utilities::MPI::NoncontiguousPartitioner partitioner(
          d.dof_handler.locally_owned_dofs(), *active, d.communicator);
        std::vector<double> all(active->n_elements());
        partitioner.export_to_ghosted_array(dealii::ArrayView<const double>(entries),
                                            dealii::ArrayView<double>(all));
        entries = std::move(all);
      }

      const internal::CellSpline<double> &
      on(const unsigned int cell)
      {
        if (positions[cell] == internal::none)
          add(cell);
        return splines[positions[cell]];
      }

    private:
      [[gnu::noinline]] void
      add(const unsigned int cell)
      {
        positions[cell] = splines.size();
        splines.push_back(d.spline(cell, [this](const dealii::types::global_dof_index index) {
          return entries[active ? active->index_within_set(index) : index];
        }));
      }

      const internal::Discretization           &d;
      std::optional<dealii::IndexSet>           active;
      std::vector<double>                       entries;
      std::vector<unsigned int>                 positions;
      std::vector<internal::CellSpline<double>> splines;
    };

    constexpr double not_a_number = std::numeric_limits<double>::quiet_NaN();
  } // namespace

  struct Evaluator::State
  {
    explicit State(internal::Discretization given)
      : discretization(std::move(given))
      , locator(*discretization.geometry, discretization.curved)
    {
    }

    internal::Discretization discretization;
    internal::Locator        locator;
  };

  Evaluator::Evaluator(const dealii::Mapping<2>    &mapping,
                       const dealii::DoFHandler<2> &dof_handler,
                       const unsigned int           component)
    : mapping(&mapping)
    , dof_handler(&dof_handler)
    , component(component)
  {
    current();
  }

  const Evaluator::State &
  Evaluator::current() const
  {
    internal::Discretization now(*mapping, *dof_handler, component);
    if (!state || now.geometry != state->discretization.geometry ||
        now.space != state->discretization.space || now.curved != state->discretization.curved)
      state = std::make_shared<State>(std::move(now));
    return *state;
  }

  std::vector<double>
  Evaluator::compute_values(std::vector<double>                  owned,
                            const std::vector<dealii::Point<2>> &points) const
  {
    const State &now = current();
    SplineCache  splines(now.discretization, std::move(owned), points.size());
    return now.locator.ask(points, not_a_number, [&](const auto &location) {
      return splines.on(location.cell).value(location.unit);
    });
  }

  std::vector<dealii::Tensor<1, 2>>
  Evaluator::compute_gradients(std::vector<double>                  owned,
                               const std::vector<dealii::Point<2>> &points) const
  {
    const State &now = current();
    SplineCache  splines(now.discretization, std::move(owned), points.size());
    return now.locator.ask(
      points, internal::Offset({not_a_number, not_a_number}), [&](const auto &location) {
        return now.discretization.real_gradient(
          location.cell, location.unit, splines.on(location.cell).slopes(location.unit));
      });
  }
} // namespace MacroFE
