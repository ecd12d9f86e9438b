#include "schemes/runge_kutta.h"

namespace MacroFE::internal
{
  namespace
  {
    constexpr std::size_t n_stages = 6;
    using Row                      = std::array<double, n_stages>;

    constexpr double diagonal = 0.25;
    constexpr Row    nodes    = {{0, 0.5, 0.332, 0.62, 0.85, 1}};

    /// The last row holds the weights too.
    constexpr std::array<Row, n_stages> tableau = {
      {{},
       {{0.25, diagonal}},
       {{8611. / 62500, -1743. / 31250, diagonal}},
       {{5012029. / 34652500, -654441. / 2922500, 174375. / 388108, diagonal}},
       {{15267082809. / 155376265600,
         -71443401. / 120774400,
         730878875. / 902184768,
         2285395. / 8070912,
         diagonal}},
       {{82889. / 524892, 0, 15625. / 83664, 69875. / 102672, -2260. / 8211, diagonal}}}};

    constexpr Row lower_weights = {{4586570599. / 29645900160,
                                    0,
                                    178811875. / 945068544,
                                    814220225. / 1159782912,
                                    -3700637. / 11593932,
                                    61727. / 225920}};

    /// Settling takes steps of this share of the one to come, for first and for second derivatives
    /// in time. It is their relative error, but their rounding grows with its inverse, or the
    /// square.
    constexpr std::array<double, 2> settling_shares = {{1e-7, 1e-5}};

    /// Of their linear solves, whose errors count in the same way.
    constexpr double settling_tolerance = 1e-12;

    /// A constraint may start far from its solution.
    constexpr unsigned int matrices_to_settle = 30;

    /// The parabola through the nearest known unknowns that lie well apart.
    Unknowns
    guess_at(const double                                     offset,
             const double                                     length,
             std::vector<std::pair<double, const Unknowns *>> known)
    {
      std::stable_sort(known.begin(), known.end(), [&](const auto &a, const auto &b) {
        return std::abs(a.first - offset) < std::abs(b.first - offset);
      });
      decltype(known) chosen;
      for (const auto &point : known)
        if (chosen.size() < 3 && std::all_of(chosen.begin(), chosen.end(), [&](const auto &other) {
              return std::abs(other.first - point.first) > 0.2 * length;
            }))
          chosen.push_back(point);

      Unknowns guess(chosen[0].second->size());
      for (const auto &[at, x] : chosen)
        {
          double weight = 1;
          for (const auto &other : chosen)
            weight *= other.second == x ? 1 : (offset - other.first) / (at - other.first);
          for (std::size_t k = 0; k < guess.size(); ++k)
            guess[k] += weight * (*x)[k];
        }
      return guess;
    }

    /// Adds @p factor times @p other in the fields whose highest derivative in time is @p wanted.
    template <typename Wanted>
    void
    add_where(State        &sum,
              const double  factor,
              const State  &other,
              const Stages &stages,
              const Wanted &wanted)
    {
      const auto       &fields = stages.equation.form->fields;
      const std::size_t n      = fields.size();
      for (std::size_t k = 0; k < sum.x.size(); ++k)
        if (wanted(fields[k % n].time_order))
          sum.x[k] += factor * other.x[k];
      for (std::size_t k = 0; k < sum.cells.size(); ++k)
        for (unsigned int a = 0; a < 12 && wanted(fields[k % n].time_order); ++a)
          sum.cells[k][a] += factor * other.cells[k][a];
    }
  } // namespace

  std::optional<Step>
  take_step(Stages               &stages,
            const Instant        &start,
            const double          length,
            const double          latest,
            const Stages::Effort &effort)
  {
    std::array<Motion, n_stages> motions = {{start.motion}};
    const auto add_slopes = [&](Stages::Past &sums, const Row &weights, const std::size_t n) {
      for (unsigned int order = 0; order < stages.time_order; ++order)
        for (std::size_t j = 0; j < n; ++j)
          sums[order].add(length * weights[j], motions[j][order + 1]);
    };

    std::vector<std::pair<double, const Unknowns *>> known = {{0, &start.motion[0].x}};
    for (const auto &[distance, x] : start.trail)
      known.emplace_back(-distance, &x);
    for (std::size_t i = 1; i < n_stages; ++i)
      {
        Stages::Past past;
        std::copy_n(start.motion.begin(), stages.time_order, past.begin());
        add_slopes(past, tableau[i], i);
        std::optional<Motion> motion =
          stages.solve(std::min(start.time + nodes[i] * length, latest),
                       1 / (diagonal * length),
                       past,
                       guess_at(nodes[i] * length, length, known),
                       effort);
        if (!motion)
          return {};
        motions[i] = std::move(*motion);
        known.emplace_back(nodes[i] * length, &motions[i][0].x);
      }

    // The difference of the two orders passes through the last stage, which takes out what dies
    // away within the step (Shampine's filter).
    Stages::Past difference;
    std::fill_n(difference.begin(), stages.time_order, stages.corrector.zero());
    Row weights;
    std::transform(tableau.back().begin(),
                   tableau.back().end(),
                   lower_weights.begin(),
                   weights.begin(),
                   std::minus<>());
    add_slopes(difference, weights, n_stages);
    const std::optional<State> error = stages.response(motions.back(), difference);
    if (!error)
      return {};

    Step step{
      {start.time + length,
       std::min(start.time + length, latest),
       std::move(motions.back()),
       {{length, start.motion[0].x}, {(1 - nodes[3]) * length, std::move(motions[3][0].x)}}},
      {}};
    for (const Gauge::Extent &extent : stages.gauge.extents(error->cells))
      step.errors.push_back(extent.size());
    return step;
  }

  std::optional<Instant>
  settle(Stages &stages, const Instant &given, const double length, const double tolerance)
  {
    // Of three tiny steps of Euler's, the first takes the jump of the values, and the second that
    // of the first derivatives.
    const double          share = settling_shares[stages.time_order == 2 ? 1 : 0];
    const double          tiny  = share * length;
    std::array<Motion, 3> motions;
    for (unsigned int k = 0; k < 3; ++k)
      {
        const State          &values = (k == 0 ? given.motion : motions[k - 1])[0];
        const State          &rates  = (k < 2 ? given.motion : motions[1])[1];
        std::optional<Motion> motion =
          stages.solve(given.time + (k + 1) * tiny,
                       1 / tiny,
                       {{values, rates}},
                       values.x,
                       {tolerance * (k == 0 ? 1 : share), settling_tolerance, matrices_to_settle});
        if (!motion)
          return {};
        motions[k] = std::move(*motion);
      }

    // Each goes back to the given time.
    Instant settled{given.time, given.time + 3 * tiny, motions[2]};
    for (unsigned int order = 0; order < stages.time_order; ++order)
      add_where(settled.motion[order],
                (order - 3.) * tiny,
                motions[2][order + 1],
                stages,
                [&](const unsigned int highest) { return highest > order; });
    return settled;
  }
} // namespace MacroFE::internal
