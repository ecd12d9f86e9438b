#include "solvers/eigensolver.h"

#include "base/stage.h"
#include "solvers/direct_solver.h"
#include "solvers/lanczos.h"
#include "solvers/solve.h"

#include <map>

// Lanczos' method runs on (A - shift B)^-1 B, whose eigenvalues are 1 / (lambda - shift), with the
// modes that are known taken out. The negative pivots of A - bound B count the eigenvalues from 0
// to that bound (Sylvester's law of inertia), and so tell whether any is missing.
namespace MacroFE::internal
{
  namespace
  {
    /// One run looks for no more, since its work grows with the square of their number.
    constexpr std::size_t most_at_once = 64;

    /// Where B is singular, rounding turns infinite eigenvalues into ones of about 1e16 times the
    /// smallest in magnitude. So those beyond this factor count as infinite.
    constexpr double widest_range = 1e12;

    /// Without an estimate to go by, a shift moves on by so many times its distance from the
    /// nearest eigenvalue. Lanczos' method still sees one that is so much farther.
    constexpr double longest_stride = 16;

    class ModeSearch
    {
    public:
      ModeSearch(const CoupledSystem &a,
                 const CoupledSystem &b,
                 Operator             inverse,
                 const unsigned int   count)
        : a(a)
        , b(b)
        , layout(a.layout)
        , times_b(on_free_unknowns(a, as_operator(b)))
        , diagonals{{a.diagonal(), b.diagonal()}}
        , count(std::min<std::uint64_t>(count, a.n_free()))
        , inverse(std::move(inverse))
      {
      }

      LowestModes
      run()
      {
        // Each round finds a mode, or moves the shift or a bound by a good factor.
        LowestModes result;
        for (std::size_t round = 0; round < 2 * count + 100 && n_widenings <= 3; ++round)
          {
            const std::size_t n_wanted = std::min(n_lacking(), most_at_once);
            result.are_all             = n_wanted == 0;
            if (result.are_all)
              break;
            look_for(n_wanted);
          }
        for (Mode &mode : modes)
          result.vectors.push_back(std::move(mode.x));
        result.n_solves = n_solves;
        return result;
      }

    private:
      struct Mode
      {
        /// Another factorization may see the value off by the doubt.
        double value, doubt;

        /// The image is A x.
        Unknowns x, image;
      };

      /// How many eigenvalues lie below some bound: exactly, or at least.
      struct Tally
      {
        std::uint64_t n;
        bool          is_exact;
      };

      std::uint64_t
      n_known_below(const double bound) const
      {
        return std::count_if(
          modes.begin(), modes.end(), [bound](const Mode &mode) { return mode.value < bound; });
      }

      /// The lowest bound below which modes are known to be missing.
      std::map<double, Tally>::const_iterator
      first_gap() const
      {
        return std::find_if(tallies.begin(), tallies.end(), [this](const auto &tally) {
          return tally.second.n > n_known_below(tally.first);
        });
      }

      bool
      is_complete_below(const double bound) const
      {
        return std::any_of(tallies.lower_bound(bound), tallies.end(), [this](const auto &tally) {
          return tally.second.is_exact && tally.second.n == n_known_below(tally.first);
        });
      }

      /// How many modes to look for next; zero at the end. The last bound lies just below the last
      /// value, so the copies of that which are beyond the count need not be found.
      std::size_t
      n_lacking()
      {
        if (modes.size() < count)
          return shift == ceiling ? 0 : count - modes.size();
        double bound = HUGE_VAL;
        for (auto mode = modes.rbegin(); mode != modes.rend(); ++mode)
          if (&*mode == &modes.back() || mode->value + margin_of(*mode) > bound)
            bound = std::min(bound, mode->value - margin_of(*mode));

        const double slack    = margin_of(modes.back()) / 2;
        const auto   n_missed = [&] {
          const auto gap = first_gap();
          return gap == tallies.end() || gap->first > bound + slack ?
                     0 :
                     std::min<std::size_t>(gap->second.n - n_known_below(gap->first), count);
        };
        if (n_missed() == 0 && !is_complete_below(bound - slack))
          tally_below(bound, false);
        return is_complete_below(bound - slack) ? 0 : std::max<std::size_t>(n_missed(), 1);
      }

      double
      margin_of(const Mode &mode) const
      {
        return mode.doubt * std::pow(30., n_widenings);
      }

      /// Factorizes A - bound B, and records what lies below the bound. Returns the inverse, if it
      /// @p is_needed and the matrix is not singular.
      Operator
      tally_below(const double bound, const bool is_needed)
      {
        CoupledSystem shifted = a;
        shifted.add_system(b, -bound);
        shifted.constrain();
        IndefiniteFactors factors;
        factors.inverse = inverse_of(shifted, [&](const BlockMatrix &matrix, const auto &) {
          factors = factorize_indefinite(matrix, is_needed);
          return std::move(factors.inverse);
        });
        if (factors.n_negative)
          tallies[bound] = {*factors.n_negative, true};
        else if (factors.inverse)
          {
            // Without a count, a mode below the bound shows as the lowest value of the operator.
            // Those of negative eigenvalues lie above -1 / bound.
            const bool has_gap =
              bound < ceiling && lanczos(factors.inverse, -1, 1).largest * bound > 1;
            tallies[bound] = {n_known_below(bound) + (has_gap ? 1 : 0), !has_gap};
          }
        return std::move(factors.inverse);
      }

      /// Takes the known modes out of @p x.
      void
      deflate(Unknowns &x) const
      {
        std::vector<double> shares(modes.size());
        for (std::size_t k = 0; k < modes.size(); ++k)
          shares[k] = own_inner_product(layout, modes[k].image, x);
        sum_over_ranks(shares, layout.communicator);
        for (std::size_t k = 0; k < modes.size(); ++k)
          for_owned(layout, [&](const unsigned int i) { x[i] -= shares[k] * modes[k].x[i]; });
      }

      /// On @p sign times the operator of some shift.
      LanczosRun
      lanczos(const Operator &solve, const double sign, const std::size_t n_wanted)
      {
        Unknowns       load;
        const Operator product = [&](Unknowns &result, Unknowns &x) {
          deflate(x);
          times_b(load, x);
          for_owned(layout, [&](const unsigned int i) { load[i] = sign * load[i]; });
          solve(result, load);
          a.project(result);
          deflate(result);
          ++n_solves;
        };
        return run_lanczos(layout, product, as_operator(a), n_wanted, 1 / ceiling, ++seed);
      }

      /// Adds those of @p vectors that are new modes among the lowest, and returns their number.
      std::size_t
      keep(std::vector<Unknowns> vectors)
      {
        std::size_t n_kept = 0;
        for (Unknowns &x : vectors)
          {
            a.project(x);
            deflate(x);
            Unknowns image;
            Unknowns inertia;
            a.multiply(image, x);
            times_b(inertia, x);
            const double energy = inner_product(layout, x, image);
            const double mass   = inner_product(layout, x, inertia);
            // What deflation has left of a known mode is rounding.
            if (energy < 0.5 || energy >= ceiling * mass)
              continue;

            const double value = energy / mass;
            const double sizes = sum_over_owned(layout, [&](const unsigned int i) {
              Triple terms;
              for (unsigned int r = 0; r < 3; ++r)
                terms[r] = x[i][r] * x[i][r] *
                           (diagonals[0][i][r][r] + value * std::abs(diagonals[1][i][r][r]));
              return terms;
            });
            const double doubt = 10 * lanczos_tolerance * value + entry_rounding * sizes / mass;
            if (modes.size() == count && value >= modes.back().value - doubt / 2)
              continue;
            for_owned(layout, [&, factor = 1 / std::sqrt(energy)](const unsigned int i) {
              x[i]     = factor * x[i];
              image[i] = factor * image[i];
            });
            modes.insert(modes.begin() + static_cast<std::ptrdiff_t>(n_known_below(value)),
                         {value, doubt, std::move(x), std::move(image)});
            modes.resize(std::min(modes.size(), count));
            ++n_kept;
          }
        return n_kept;
      }

      void
      look_for(const std::size_t n_wanted)
      {
        LanczosRun run = lanczos(inverse, 1, n_wanted);
        if (ceiling == HUGE_VAL)
          ceiling = run.radius > 0 ? widest_range / run.radius : shift;
        const bool        has_converged = run.vectors.size() == n_wanted;
        const std::size_t n_kept        = keep(std::move(run.vectors));
        if (shift < ceiling && (!has_converged || (n_kept == 0 && modes.size() < count)))
          move_shift(run);
        else if (n_kept == 0)
          {
            // Nothing is where a count has put it, so rounding is larger than was thought.
            ++n_widenings;
            tallies.erase(tallies.upper_bound(shift), tallies.end());
          }
      }

      /// Moves towards the lowest mode that is still missing, and never past one.
      void
      move_shift(const LanczosRun &run)
      {
        double stride = longest_stride / run.radius;
        if (const std::vector<double> &mu = run.estimates; !mu.empty())
          {
            // A Ritz value is seldom farther from its eigenvalue than from the next Ritz value.
            const double spacing = mu.size() > 1 ? mu[0] / mu[1] - 1 : 1;
            stride               = std::min(stride, std::clamp(1 - spacing, 0.5, 0.99) / mu[0]);
          }
        double next = std::min(shift + stride, ceiling);
        if (const auto gap = first_gap(); gap != tallies.end() && gap->first <= next)
          next = (shift + gap->first) / 2;
        if (Operator other = tally_below(next, true); other && is_complete_below(next))
          {
            shift   = next;
            inverse = std::move(other);
          }
      }

      const CoupledSystem                    &a, &b;
      const VertexLayout                     &layout;
      const Operator                          times_b;
      const std::array<std::vector<Block>, 2> diagonals;
      const std::size_t                       count;

      /// The lowest that are known, ascending.
      std::vector<Mode>       modes;
      std::map<double, Tally> tallies = {{0, {0, true}}};

      /// No mode below the shift is missing. The inverse is that of A - shift B.
      double   shift = 0;
      Operator inverse;

      /// Eigenvalues from here on count as infinite.
      double ceiling = HUGE_VAL;

      unsigned int  n_widenings = 0;
      unsigned int  n_solves    = 0;
      std::uint64_t seed        = 0;
    };
  } // namespace

  std::optional<LowestModes>
  lowest_modes(CoupledSystem &a, const CoupledSystem &b, const unsigned int count)
  {
    const Stage stage("eigenvalues");
    a.constrain();
    Operator inverse = inverse_of(
      a, [](const BlockMatrix &matrix, const auto &) { return factorize_if_definite(matrix); });
    if (!inverse)
      return {};
    return ModeSearch(a, b, std::move(inverse), count).run();
  }
} // namespace MacroFE::internal
