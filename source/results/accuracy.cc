// The course of the meshes. It ends with a refinement everywhere, since only that shows each error,
// wherever it comes from. Until then the mesh is refined locally, unless the solution is smooth.
#include "forms/domain_state.h"
#include "results/case_bars.h"
#include "schemes/remesher.h"

#include <macrofe/io/words.h>
#include <macrofe/results/accuracy.h>

namespace MacroFE::internal
{
  namespace
  {
    /// The bars after a refinement everywhere are about this share of the errors before it,
    /// without singular points and with them.
    constexpr double smooth_bar_share = 0.5, singular_bar_share = 1.2;

    /// Far from the accuracy, larger steps save meshes.
    constexpr double far_excess = 20, far_fraction = 0.85;

    /// A local refinement may add this share of the cells, and the last one must still fit.
    constexpr double growth_room = 1.5;

    /// Gaps and sources get so many levels, and so many unknowns beyond the first mesh refined
    /// once. A rough coast has narrower gaps on each level.
    constexpr unsigned int most_resolving_steps    = 16;
    constexpr double       most_resolving_unknowns = 40000;

    /// The solvers leave too much for more digits.
    constexpr double best_accuracy = 1e-9;
  } // namespace

  struct AccuracyControl::State
  {
    std::vector<double>
    cell_indicators() const
    {
      std::vector<double> sums(cases[0].cell_errors.size());
      for (const CaseBars &own : cases)
        for (std::size_t c = 0; c < sums.size(); ++c)
          sums[c] += own.cell_errors[c];
      for (double &sum : sums)
        sum = std::sqrt(sum);
      return sums;
    }

    AccuracyOptions      options;
    MPI_Comm             communicator;
    std::deque<CaseBars> cases = {};

    MeshStep     step     = MeshStep::fresh;
    unsigned int n_meshes = 1, n_resolving_steps = 0;
    double       n_first_unknowns = 0;

    /// Of this mesh.
    double                    n_unknowns = 0;
    std::vector<unsigned int> unresolved = {};
    bool                      has_failed = false;

    bool is_eigenproblem = true;

    /// What was expected of the refinement everywhere, and by how much the last one missed that.
    double expected = 0, disappointment = 1;

    /// If not empty, this mesh is the last, for this reason.
    std::string limit = {};
  };

  AccuracyControl::AccuracyControl(const AccuracyOptions &options, const MPI_Comm communicator)
    : state(std::make_unique<State>(State{options, communicator}))
  {
    check_same({options.accuracy, options.max_unknowns, 1. * options.max_cycles, options.fraction},
               "the accuracy or its limits",
               communicator);
    AssertThrow(options.accuracy >= best_accuracy && options.accuracy < 1 && options.fraction > 0 &&
                  options.fraction <= 1,
                ExcBadInput(text(
                  "The accuracy is {}. Give one from {} to under 1, and a fraction of at most 1.",
                  options.accuracy,
                  best_accuracy)));
  }

  AccuracyControl::~AccuracyControl() = default;

  void
  AccuracyControl::prepare(Options &options) const
  {
    options.reactions = options.keeps_matrix = true;
    options.estimate                         = state->is_eigenproblem;
  }

  std::vector<Number>
  AccuracyControl::judge(const unsigned int   load_case,
                         const TrueDomain    &domain,
                         const Result        &result,
                         const Goals         &goals,
                         std::vector<Number> &numbers)
  {
    const Discretization &d = state_of(domain).discretization;
    const std::size_t     n = d.dof_handler.get_fe().n_components();
    AssertThrow(result.kept || result.estimate,
                ExcBadInput("This solve has no error bars. Pass the options on to a static "
                            "equation or an eigenvalue problem."));
    state->is_eigenproblem = !result.kept;
    state->n_unknowns      = 3. * static_cast<double>(n * d.layout.n_global);
    state->has_failed      = result.load < 1;
    state->unresolved.insert(
      state->unresolved.end(), result.unresolved_cells.begin(), result.unresolved_cells.end());
    while (state->cases.size() <= load_case)
      state->cases.emplace_back(state->options.accuracy);

    std::vector<Number> probes;
    if (result.kept)
      {
        std::vector<std::string> names = goals.names;
        names.resize(n, "u");
        const auto rows =
          probe(d.mapping, d.dof_handler, result.solution, unknown_fields(names), goals.probes);
        const auto          inside = domain.contains(goals.probes);
        std::vector<double> own;
        for (std::size_t k = 0; k < rows.size() * n; ++k)
          own.push_back(inside[k / n] ? rows[k / n][k % n] : NAN);
        const std::vector<Point> points = gather_all(goals.probes, d.communicator);
        for (const double value : gather_all(own, d.communicator))
          {
            const auto   f = static_cast<unsigned int>(probes.size() % n);
            const Point &p = points[probes.size() / n];
            probes.push_back({text("{} at probe {}",
                                   goals.names.empty() && n > 1 ? text("u{}", f) : names[f],
                                   probes.size() / n + 1),
                              value,
                              Number::Kind::probe,
                              f,
                              {},
                              p,
                              std::any_of(result.singular_points.begin(),
                                          result.singular_points.end(),
                                          [&](const SingularPoint &point) {
                                            return point.order == 0 && point.at == p;
                                          })});
          }
      }

    const std::size_t n_given = numbers.size();
    numbers.insert(numbers.end(), probes.begin(), probes.end());
    if (!state->has_failed)
      state->cases[load_case].judge(state->step, domain, result, goals, numbers);
    const std::size_t first = n_given + n * sum_below(goals.probes.size(), d.communicator);
    probes.resize(result.kept ? n * goals.probes.size() : 0);
    for (std::size_t k = 0; k < probes.size(); ++k)
      probes[k] = numbers[first + k];
    numbers.resize(n_given);
    return probes;
  }

  std::optional<AdaptiveForest::Plan>
  AccuracyControl::next_mesh(const AdaptiveForest &forest)
  {
    State                          &s          = *state;
    const std::vector<unsigned int> unresolved = std::exchange(s.unresolved, {});
    double                          excess     = 0;
    bool                            is_smooth  = true;
    for (const CaseBars &own : s.cases)
      {
        excess    = std::max(excess, own.excess);
        is_smooth = is_smooth && own.is_smooth;
      }
    const double expected_share = s.cases[0].has_corners ? singular_bar_share : smooth_bar_share;
    const auto   limit_after    = [&](const double growth, const unsigned int n_more) {
      return growth * s.n_unknowns > s.options.max_unknowns ?
                    text("{} unknowns", s.options.max_unknowns) :
                  s.n_meshes + n_more > s.options.max_cycles ? text("{} cycles", s.options.max_cycles) :
                                                               "";
    };
    const auto go = [&s](const MeshStep step, const AdaptiveForest::Plan &plan) {
      s.step = step;
      ++s.n_meshes;
      return plan;
    };
    if (s.has_failed || !s.limit.empty())
      return {};

    s.n_first_unknowns = s.n_meshes == 1 ? s.n_unknowns : s.n_first_unknowns;
    if (MPI::max(unresolved.size(), s.communicator) > 0 && limit_after(8, 2).empty() &&
        s.n_unknowns < 4 * s.n_first_unknowns + most_resolving_unknowns &&
        s.n_resolving_steps++ < most_resolving_steps)
      return go(MeshStep::fresh, forest.bulk({}, 1, unresolved));

    const bool has_bars = s.step == MeshStep::everywhere;
    if (has_bars && excess <= 1)
      return {};
    if (has_bars && s.expected > 0)
      s.disappointment *= std::max(excess / s.expected, 1.);
    s.expected = 0;

    // After a refinement everywhere that was not enough, the mesh goes back to the one before,
    // but where the errors are.
    const double fraction =
      excess > far_excess ? std::max(far_fraction, s.options.fraction) : s.options.fraction;
    const bool is_ready =
      !has_bars && (s.step == MeshStep::fresh || s.disappointment * expected_share * excess <= 1);
    s.limit = limit_after(has_bars ? growth_room : 4 * growth_room, 2);
    if (!is_ready && !is_smooth && s.limit.empty())
      if (const auto plan = forest.bulk(s.cell_indicators(), fraction, {}, has_bars);
          plan.worst > 0)
        return go(MeshStep::local, plan);

    // Only the first mesh may have too many unknowns for the one that gives it its bars.
    if (const std::string hard = limit_after(s.step == MeshStep::fresh ? 1 :
                                             has_bars                  ? 4 :
                                                                         0,
                                             1);
        !hard.empty())
      {
        s.limit = hard;
        return {};
      }
    if (is_ready || is_smooth)
      s.limit.clear();
    s.expected =
      is_ready && s.step != MeshStep::fresh ? s.disappointment * expected_share * excess : 0;
    s.expected = s.expected > 0 ? std::max(s.expected, 0.5) : 0;
    return go(MeshStep::everywhere, forest.everywhere());
  }

  std::string
  AccuracyControl::shortfall(const unsigned int load_case) const
  {
    const std::vector<Number> &numbers = state->cases[load_case].short_numbers;
    if (numbers.empty() || state->has_failed)
      return "";
    constexpr std::size_t most = 10;
    std::string           list;
    for (std::size_t k = 0; k < std::min(numbers.size(), most); ++k)
      list +=
        text("{}{} = {}{}",
             k > 0 ? "; " : "",
             numbers[k].name,
             dealii::Utilities::truncate_to_n_digits(numbers[k].value, 7),
             numbers[k].error ?
               text(" +- {}", dealii::Utilities::truncate_to_n_digits(1.1 * *numbers[k].error, 2)) :
               ", without an error bar");
    return text("The run has met its limit of {} before the accuracy {}. These fall short: {}{}. "
                "Raise that limit, or ask for less.",
                state->limit,
                state->options.accuracy,
                list,
                numbers.size() > most ? text("; and {} more", numbers.size() - most) : "");
  }

  std::vector<Number>
  eigenvalue_numbers(const std::vector<double> &eigenvalues)
  {
    std::vector<Number> numbers;
    for (unsigned int k = 0; k < eigenvalues.size(); ++k)
      numbers.push_back(
        {text("eigenvalue {}", k + 1), eigenvalues[k], Number::Kind::eigenvalue, k});
    return numbers;
  }

  AccurateResult
  refine_until_accurate(AdaptiveMesh          &mesh,
                        const Goals           &goals,
                        const AccuracyOptions &options,
                        const MeshSolver      &solve)
  {
    Remesher       &remesher = remesher_of(mesh);
    AccuracyControl control(options, compat::communicator(mesh.dof_handler()));
    SolutionVector  guess;
    for (Options own;;)
      {
        control.prepare(own);
        AccurateResult   result{solve(mesh.mapping(), mesh.dof_handler(), own)};
        const TrueDomain domain(mesh.mapping(), mesh.dof_handler(), remesher.options.domain);
        result.numbers = result.kept ? find_numbers(domain, result, goals) :
                                       eigenvalue_numbers(result.eigenvalues);
        result.probes  = control.judge(0, domain, result, goals, result.numbers);
        result.kept.reset();
        const auto plan = control.next_mesh(remesher.forest);
        if (!plan)
          {
            if (const std::string warning = control.shortfall(0); !warning.empty())
              result.warnings.push_back(warning);
            result.solution.update_ghost_values();
            return result;
          }

        // Newton's method starts from the last solution.
        guess = result.solution;
        remesher.change(*plan,
                        result.newton_steps && result.eigenvalues.empty() ?
                          std::vector{&guess} :
                          std::vector<SolutionVector *>());
        own.first_guess = result.newton_steps && result.eigenvalues.empty() ? &guess : nullptr;
      }
  }
} // namespace MacroFE::internal
