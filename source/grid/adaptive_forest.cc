#include "base/communication.h"
#include "grid/periodic_forest.h"

#include <macrofe/io/words.h>

#include <deal.II/fe/fe_system.h>

namespace MacroFE::internal
{
  namespace
  {
    /// p4est has 29 levels.
    constexpr int deepest_level = 28;

    /// The largest bound such that the entries above it hold @p fraction of the sum.
    double
    bulk_threshold(const std::vector<double> &squares,
                   const double               fraction,
                   const MPI_Comm             communicator)
    {
      const auto sum_above = [&](const double bound) {
        double sum = 0;
        for (const double square : squares)
          sum += square > bound ? square : 0;
        return MPI::sum(sum, communicator);
      };
      const double total = sum_above(0);
      double       upper = total;
      double       lower = 1e-30 * total;
      for (unsigned int step = 0; step < 24; ++step)
        {
          const double middle = std::sqrt(lower) * std::sqrt(upper);
          (sum_above(middle) >= fraction * total ? lower : upper) = middle;
        }
      // Cells that differ by rounding, as symmetric ones do, go together.
      return 0.999 * lower;
    }
  } // namespace

  void
  MeshLevel::distribute(const std::string           &element,
                        const unsigned int           n_fields,
                        const VertexTriangleOptions &options)
  {
    AssertThrow(n_fields > 0, ExcBadInput("A mesh needs at least one field."));
    dof_handler.reinit(triangulation);
    const auto take = [&](const FE_Macro &fe) {
      if (n_fields == 1)
        dof_handler.distribute_dofs(fe);
      else
        dof_handler.distribute_dofs(dealii::FESystem<2>(fe, n_fields));
    };
    if (element == "zienkiewicz")
      take(FE_Zienkiewicz(triangulation, options));
    else if (element == "foley-opitz")
      take(FE_FoleyOpitz(triangulation, options));
    else
      {
        AssertThrow(element == "clough-tocher",
                    ExcBadInput("There is no element " + in_quotes(element) +
                                ". Take zienkiewicz, foley-opitz or clough-tocher."));
        take(FE_CloughTocher(triangulation, options));
      }
  }

  AdaptiveForest::AdaptiveForest(const std::function<void(Forest &)> &fill,
                                 SidePairs                            periodic,
                                 const dealii::Function<2>           *map,
                                 const MPI_Comm                       communicator)
    : forest(communicator)
    , periodic(std::move(periodic))
    , map(map)
  {
    fill(forest);
    AssertThrow(forest.n_levels() > 0,
                ExcBadInput("The forest is empty. Fill it, as with make_forest()."));
    int lowest = deepest_level;
    for (const auto &cell : forest.active_cell_iterators())
      if (cell->is_locally_owned())
        lowest = std::min(lowest, cell->level());
    first_level = MPI::min(lowest, communicator);
  }

  void
  AdaptiveForest::triangulate(DistributedTriangulation &triangulation, const Outline *outline)
  {
    check_mesh_size(2. * forest.n_global_active_cells(), compat::communicator(forest));
    origins = outline == nullptr ?
                triangulate_forest(forest, triangulation) :
                triangulate_forest(forest, triangulation, [outline](const auto &cell) {
                  return outline->meets(cell);
                });
  }

  AdaptiveForest::Plan
  AdaptiveForest::bulk(const std::vector<double>       &indicators,
                       const double                     fraction,
                       const std::vector<unsigned int> &urgent,
                       const bool                       coarsens_others) const
  {
    const MPI_Comm      communicator = compat::communicator(forest);
    std::vector<double> squares(forest.n_active_cells());
    for (std::size_t c = 0; c < std::min(origins.size(), indicators.size()); ++c)
      if (origins[c]->level() < deepest_level)
        squares[origins[c]->active_cell_index()] += indicators[c] * indicators[c];
    const double threshold = bulk_threshold(squares, fraction, communicator);

    Plan result{std::vector<bool>(squares.size()), std::vector<bool>(squares.size())};
    for (std::size_t k = 0; k < squares.size(); ++k)
      result.refines[k] = squares[k] > threshold;
    for (const unsigned int c : urgent)
      result.refines[origins[c]->active_cell_index()] = origins[c]->level() < deepest_level;
    for (const auto &cell : forest.active_cell_iterators())
      result.coarsens[cell->active_cell_index()] =
        coarsens_others && cell->is_locally_owned() && cell->level() > first_level;
    result.worst = MPI::max(
      std::count(result.refines.begin(), result.refines.end(), true) > 0 ? 1. : 0., communicator);
    return result;
  }

  AdaptiveForest::Plan
  AdaptiveForest::everywhere() const
  {
    Plan result{
      std::vector<bool>(forest.n_active_cells()), std::vector<bool>(forest.n_active_cells()), 1};
    for (const auto &cell : forest.active_cell_iterators())
      result.refines[cell->active_cell_index()] =
        cell->is_locally_owned() && cell->level() <= deepest_level;
    return result;
  }

  AdaptiveForest::Plan
  AdaptiveForest::plan(const std::vector<double> &numbers,
                       const double               refine_above,
                       const double               coarsen_below,
                       const unsigned int         depth) const
  {
    std::vector<double> largest(forest.n_active_cells());
    std::vector<double> n_triangles(largest.size());
    for (std::size_t c = 0; c < origins.size(); ++c)
      {
        const unsigned int k = origins[c]->active_cell_index();
        largest[k]           = std::max(largest[k], numbers[c]);
        ++n_triangles[k];
      }
    const auto is_spare = [&](const Forest::cell_iterator &cell) {
      return cell->is_active() && cell->is_locally_owned() &&
             largest[cell->active_cell_index()] < coarsen_below;
    };

    const int last_level = std::min(first_level + static_cast<int>(depth), deepest_level);
    Plan      result{std::vector<bool>(largest.size()), std::vector<bool>(largest.size())};
    for (const auto &cell : forest.active_cell_iterators())
      {
        const unsigned int k = cell->active_cell_index();
        if (cell->is_locally_owned() && cell->level() < last_level)
          {
            result.worst      = std::max(result.worst, largest[k]);
            result.refines[k] = largest[k] > refine_above;
          }
        // deal.II keeps four siblings on one rank.
        result.coarsens[k] = cell->level() > first_level;
        for (unsigned int sibling = 0; sibling < 4 && result.coarsens[k]; ++sibling)
          result.coarsens[k] = is_spare(cell->parent()->child(sibling));
        result.n_added += result.refines[k] ? 3 * n_triangles[k] : 0;
        result.n_removed += result.coarsens[k] ? 0.75 * n_triangles[k] : 0;
      }
    const MPI_Comm communicator = compat::communicator(forest);
    result.worst                = MPI::max(result.worst, communicator);
    result.n_added              = MPI::sum(result.n_added, communicator);
    result.n_removed            = MPI::sum(result.n_removed, communicator);
    return result;
  }

  void
  AdaptiveForest::execute(const Plan &plan)
  {
    for (const auto &cell : forest.active_cell_iterators())
      if (plan.refines[cell->active_cell_index()])
        cell->set_refine_flag();
      else if (plan.coarsens[cell->active_cell_index()])
        cell->set_coarsen_flag();
    origins.clear();
    forest.execute_coarsening_and_refinement();
    match_periodic_sides(periodic, map, forest);
  }
} // namespace MacroFE::internal
