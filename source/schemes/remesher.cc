#include "schemes/remesher.h"

#include "expression/function.h"

#include <macrofe/dofs/evaluator.h>

namespace MacroFE::internal
{
  namespace
  {
    /// Of the tolerance. A mesh that changes gets this much finer than it must, so that it lasts.
    /// Coarsening raises an error 16 times, and must not call for refinement at once.
    constexpr double refined_share = 0.5, coarsened_share = refined_share / 24;

    /// Coarsening alone pays if it takes this share of the cells.
    constexpr double spare_share = 0.2;

    /// No mesh resolves a jump, so it gets only so many levels.
    constexpr unsigned int levels_at_a_jump = 4;

    /// A field varies by at least this share of its size, times the tolerance, or it is constant.
    constexpr double rounded_range = 1e-11;

    void
    check_vectors(const MeshLevel &level, const std::vector<SolutionVector *> &vectors)
    {
      const MPI_Comm communicator = compat::communicator(level.dof_handler);
      check_same({static_cast<double>(vectors.size())}, "the number of vectors", communicator);
      collectively(communicator, [&] {
        AssertThrow(std::count(vectors.begin(), vectors.end(), nullptr) == 0,
                    ExcBadInput("A vector to carry over is null. Leave it out."));
      });
      for (const SolutionVector *vector : vectors)
        {
          check_vector(level.dof_handler, *vector);
          AssertThrow(std::isfinite(vector->l1_norm()),
                      ExcBadInput("A vector to carry over is not finite. Correct it."));
        }
    }

    std::vector<double>
    errors_of(const Gauge          &gauge,
              const MeshLevel      &level,
              const SolutionVector &vector,
              const double          tolerance)
    {
      const CellValues    values = cell_values(level.mapping(), level.dof_handler, vector);
      std::vector<double> scales = ranges_of(gauge.extents(values), tolerance);
      for (double &scale : scales)
        scale *= tolerance;
      return gauge.errors(values, scales);
    }

  } // namespace

  std::set<dealii::types::boundary_id>
  ids_of(const SidePairs &pairs)
  {
    std::set<dealii::types::boundary_id> ids;
    for (const auto &pair : pairs)
      ids.insert(pair.begin(), pair.end());
    return ids;
  }

  void
  check_tolerance(const double tolerance, const MPI_Comm communicator)
  {
    check_same({tolerance}, "the tolerance", communicator);
    AssertThrow(
      tolerance >= 1e-12 && tolerance < 1,
      ExcBadInput(text("The tolerance is {}. Give one from 1e-12 to under 1.", tolerance)));
  }

  std::vector<double>
  ranges_of(const std::vector<Gauge::Extent> &extents, const double tolerance)
  {
    std::vector<double> ranges;
    ranges.reserve(extents.size());
    for (const Gauge::Extent &extent : extents)
      ranges.push_back(std::max(extent.range, rounded_range / tolerance * extent.size()));
    return ranges;
  }

  Remesher::Remesher(const std::function<void(Forest &)> &fill,
                     const AdaptiveMeshOptions           &options,
                     const MPI_Comm                       communicator)
    : options(options)
    , forest(fill, options.periodic, options.map, communicator)
  {
    AssertThrow(options.domain == nullptr || options.map == nullptr,
                ExcBadInput("A map does not go with an outline. Give one of them."));
    make_level();
  }

  void
  Remesher::make_level()
  {
    const auto next = std::make_shared<MeshLevel>(compat::communicator(forest.forest));
    forest.triangulate(next->triangulation, options.domain);
    if (const auto &given = options.interfaces; given && options.domain == nullptr)
      open_interfaces({given->coefficients, given->walls, options.map}, next->triangulation);
    next->distribute(options.element, options.n_fields, options.vertex_triangles);
    if (options.map != nullptr)
      next->curved.emplace(next->dof_handler, *options.map);
    previous = std::exchange(level, next);
  }

  Projector
  Remesher::projector(const std::vector<Expression> &formulas) const
  {
    return {
      level->mapping(), level->dof_handler, options.domain, ids_of(options.periodic), formulas};
  }

  Remesher::Verdict
  Remesher::judge(const Gauge               &gauge,
                  const std::vector<double> &errors,
                  const double               leniency,
                  const unsigned int         depth) const
  {
    const auto   n_cells = static_cast<double>(level->triangulation.n_global_active_cells());
    const double most    = options.max_unknowns / 1.5;
    const std::vector<double> nearby = gauge.spread(errors);

    // Within the limit, the worst cells go first.
    Verdict verdict;
    double  allowed = leniency;
    for (double eased = 1;; eased *= 2, allowed *= 2)
      {
        verdict.plan = forest.plan(nearby, refined_share * allowed, coarsened_share * eased, depth);
        if (verdict.plan.n_added == 0 ||
            n_cells + verdict.plan.n_added - verdict.plan.n_removed <= most)
          break;
      }
    verdict.excess = forest.plan(errors, allowed, 0, depth).worst / allowed;
    verdict.is_due = verdict.excess > 1 || verdict.plan.n_removed > spare_share * n_cells + n_kept;
    return verdict;
  }

  void
  Remesher::change(const AdaptiveForest::Plan          &plan,
                   const std::vector<SolutionVector *> &vectors,
                   const std::vector<Expression>       &factors)
  {
    Stopwatch    stopwatch;
    const double expected = static_cast<double>(level->triangulation.n_global_active_cells()) +
                            plan.n_added - plan.n_removed;
    forest.execute(plan);
    make_level();
    n_kept =
      std::clamp(static_cast<double>(level->triangulation.n_global_active_cells()) - expected,
                 0.,
                 plan.n_removed);
    if (!vectors.empty())
      {
        const std::vector<Expression> all =
          factors.empty() ? std::vector<Expression>(options.n_fields, 1.) : factors;
        Projector onto = projector(all);
        for (SolutionVector *vector : vectors)
          onto.project({{}, previous.get(), vector}, all).swap(*vector);
      }
    seconds += stopwatch.lap();
  }

  std::vector<SolutionVector>
  Remesher::resolve(const std::vector<FieldSource> &sources,
                    const double                    tolerance,
                    const std::vector<Expression>  &factors)
  {
    std::vector<Expression> formulas;
    for (const FieldSource &source : sources)
      formulas.insert(formulas.end(), source.formulas.begin(), source.formulas.end());
    const unsigned int depth = level_sets_of(formulas).empty() ? most_levels : levels_at_a_jump;
    formulas.insert(formulas.end(), factors.begin(), factors.end());

    for (unsigned int round = 0;; ++round)
      {
        Stopwatch                   stopwatch;
        std::vector<SolutionVector> vectors;
        Verdict                     verdict;
        {
          Projector           onto = projector(formulas);
          const Gauge         gauge(onto.d, onto.domain);
          std::vector<double> errors(level->triangulation.n_active_cells());
          for (const FieldSource &source : sources)
            {
              const std::vector<double> own = errors_of(
                gauge, *level, vectors.emplace_back(onto.project(source, factors)), tolerance);
              for (std::size_t c = 0; c < errors.size(); ++c)
                errors[c] = std::max(errors[c], own[c]);
            }
          verdict = judge(gauge, errors, 1, depth);
        }
        seconds += stopwatch.lap();
        if (!verdict.is_due || round == 2 * most_levels)
          return vectors;
        change(verdict.plan, {});
      }
  }

  Remesher &
  remesher_of(AdaptiveMesh &mesh)
  {
    return *mesh.remesher;
  }

  std::shared_ptr<const MeshLevel>
  level_of(const AdaptiveMesh &mesh)
  {
    return mesh.remesher->level;
  }
} // namespace MacroFE::internal

namespace MacroFE
{
  AdaptiveMesh::AdaptiveMesh(const std::function<void(Forest &)> &fill,
                             const AdaptiveMeshOptions           &options,
                             const MPI_Comm                       communicator)
    : remesher(std::make_unique<internal::Remesher>(fill, options, communicator))
  {
  }

  AdaptiveMesh::~AdaptiveMesh() = default;

  const DistributedTriangulation &
  AdaptiveMesh::triangulation() const
  {
    return remesher->level->triangulation;
  }

  const dealii::DoFHandler<2> &
  AdaptiveMesh::dof_handler() const
  {
    return remesher->level->dof_handler;
  }

  const dealii::Mapping<2> &
  AdaptiveMesh::mapping() const
  {
    return remesher->level->mapping();
  }

  SolutionVector
  AdaptiveMesh::approximate(const dealii::Function<2> &function, const double tolerance)
  {
    internal::check_tolerance(tolerance, internal::compat::communicator(dof_handler()));
    AssertThrow(function.n_components == remesher->options.n_fields,
                ExcBadInput(Tools::text("The function has {} components. Give it {}, one a field.",
                                        function.n_components,
                                        remesher->options.n_fields)));
    internal::FieldSource source;
    for (unsigned int f = 0; f < function.n_components; ++f)
      source.formulas.push_back(internal::given(&function, "function", f));
    return remesher->resolve({source}, tolerance)[0];
  }

  bool
  AdaptiveMesh::follow(const std::vector<SolutionVector *> &vectors, const double tolerance)
  {
    using namespace internal;
    check_tolerance(tolerance, compat::communicator(dof_handler()));
    check_vectors(*remesher->level, vectors);
    AssertThrow(!vectors.empty(), ExcBadInput("Give a vector for the mesh to follow."));
    Remesher::Verdict verdict;
    {
      const Discretization d(mapping(), dof_handler(), 0);
      const Gauge          gauge(d, domain_of(d, remesher->options.domain));
      verdict = remesher->judge(gauge, errors_of(gauge, *remesher->level, *vectors[0], tolerance));
    }
    if (verdict.is_due)
      remesher->change(verdict.plan, vectors);
    return verdict.is_due;
  }

  bool
  AdaptiveMesh::adapt(const std::vector<SolutionVector *> &vectors,
                      const std::vector<double>           &indicators,
                      const double                         refine_above,
                      const double                         coarsen_below)
  {
    using namespace internal;
    check_vectors(*remesher->level, vectors);
    collectively(compat::communicator(dof_handler()), [&] {
      AssertThrow(indicators.size() >= triangulation().n_active_cells() ||
                    triangulation().n_locally_owned_active_cells() == 0,
                  ExcBadInput("Give an indicator for each active cell of the current mesh."));
      AssertThrow(coarsen_below <= refine_above,
                  ExcBadInput("The bound for coarsening must not exceed that for refinement."));
    });
    const AdaptiveForest::Plan plan = remesher->forest.plan(
      indicators, refine_above, coarsen_below, std::numeric_limits<std::uint8_t>::max());
    if (plan.n_added + plan.n_removed == 0)
      return false;
    remesher->change(plan, vectors);
    return true;
  }
} // namespace MacroFE
