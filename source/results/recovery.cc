#include "results/recovery.h"

#include <unordered_map>

namespace MacroFE::internal
{
  namespace
  {
    /// A patch grows by whole rings until it has so many vertices in the domain. Two rings of a
    /// regular mesh have 19, and a corner takes five.
    constexpr unsigned int fewest_patch_vertices = 19, most_rings = 5;

    /// The weight of a gradient, times the patch's radius, beside that of a value. The solution's
    /// gradients are the less accurate by about so much.
    constexpr double gradient_weight = 0.1;

    /// A vertex outside an outline only continues the solution.
    constexpr double outer_weight = 1e-2;

    /// It settles the terms that a thin strip does not.
    constexpr double fit_ridge = 1e-12;

    /// A quintic that leaves more of a cubic's misfit has met a singularity.
    constexpr double smooth_misfit = 0.1;

    /// Those of a quintic, and of a cubic. Monomial k is x^(d - j) y^j with k = d (d + 1) / 2 + j.
    constexpr unsigned int n_monomials = 21, n_cubic_monomials = 10;

    struct VertexJet
    {
      std::uint64_t number;
      Point         at;
      double        value;
      Offset        gradient;
      bool          is_inside, is_on_wall;
      unsigned int  n_neighbours;
    };

    /// The owned vertices, and then those of other ranks within some rings.
    struct VertexGraph
    {
      VertexGraph(PointSampler                               &sampler,
                  const Outline                              *outline,
                  const std::set<dealii::types::boundary_id> &walls)
        : layout(sampler.d.layout)
      {
        const Geometry &geometry = *sampler.d.geometry;
        for (unsigned int n = 0; n < layout.n_owned; ++n)
          {
            const unsigned int v     = geometry.vertex_of[n];
            const std::size_t  first = neighbours.size();
            for (const unsigned int c : geometry.patches[v])
              for (unsigned int i = 0; i < 3; ++i)
                if (const unsigned int other = geometry.cells[c].vertices[i]; other != v)
                  {
                    const std::uint64_t number = layout.global(geometry.number[other]);
                    if (std::find(neighbours.data() + first,
                                  neighbours.data() + neighbours.size(),
                                  number) == neighbours.data() + neighbours.size())
                      neighbours.push_back(number);
                  }
                else if (jets.size() == n)
                  {
                    const SolutionPoint &u = sampler.at(c, unit_triangle()[i], 1);
                    jets.push_back({layout.global(n),
                                    u.position,
                                    u.value,
                                    u.gradient,
                                    outline == nullptr || outline->contains(u.position),
                                    false,
                                    0});
                  }
            jets[n].n_neighbours = neighbours.size() - first;
            starts.push_back(first);
          }
        for (const auto &[v, edges] : geometry.walls)
          for (const Geometry::Edge &edge : edges)
            if (geometry.number[v] < layout.n_owned && outline == nullptr &&
                walls.count(geometry.id_of(edge)) != 0)
              jets[geometry.number[v]].is_on_wall = true;
        for (unsigned int ring = 0;
             ring < most_rings && MPI::n_mpi_processes(layout.communicator) > 1;
             ++ring)
          fetch_ring();
      }

      /// #none if it is not known.
      unsigned int
      index_of(const std::uint64_t number) const
      {
        if (number - layout.first_owned < layout.n_owned)
          return number - layout.first_owned;
        const auto found = others.find(number);
        return found != others.end() ? found->second : none;
      }

      void
      fetch_ring()
      {
        std::vector<std::vector<std::uint64_t>> wanted(MPI::n_mpi_processes(layout.communicator));
        for (; n_followed < neighbours.size(); ++n_followed)
          if (const std::uint64_t number = neighbours[n_followed];
              number - layout.first_owned >= layout.n_owned && others.emplace(number, none).second)
            wanted[layout.owner(number)].push_back(number);
        wanted = exchange(std::move(wanted), layout.communicator);
        std::vector<std::vector<VertexJet>>     sent(wanted.size());
        std::vector<std::vector<std::uint64_t>> lists(wanted.size());
        for (std::size_t rank = 0; rank < wanted.size(); ++rank)
          for (const std::uint64_t number : wanted[rank])
            {
              const VertexJet     &jet   = sent[rank].emplace_back(jets[index_of(number)]);
              const std::uint64_t *first = &neighbours[starts[index_of(number)]];
              lists[rank].insert(lists[rank].end(), first, first + jet.n_neighbours);
            }
        for (const VertexJet &jet : joined(exchange(std::move(sent), layout.communicator)))
          {
            starts.push_back(starts.empty() ? 0 : starts.back() + jets.back().n_neighbours);
            others[jet.number] = jets.size();
            jets.push_back(jet);
          }
        for (const std::uint64_t number : joined(exchange(std::move(lists), layout.communicator)))
          neighbours.push_back(number);
      }

      /// With the vertex itself in front.
      void
      find_patch(const unsigned int centre, std::vector<unsigned int> &patch)
      {
        visitor.resize(jets.size(), none);
        visitor[centre]       = centre;
        patch                 = {centre};
        unsigned int n_inside = jets[centre].is_inside ? 1 : 0;
        for (std::size_t ring = 0, k = 0; ring < most_rings && n_inside < fewest_patch_vertices;
             ++ring)
          for (const std::size_t end = patch.size(); k < end; ++k)
            for (unsigned int j = 0; j < jets[patch[k]].n_neighbours && !jets[patch[k]].is_on_wall;
                 ++j)
              if (const unsigned int i = index_of(neighbours[starts[patch[k]] + j]);
                  i != none && std::exchange(visitor[i], centre) != centre)
                {
                  patch.push_back(i);
                  n_inside += jets[i].is_inside ? 1 : 0;
                }
      }

      const VertexLayout        &layout;
      std::vector<VertexJet>     jets;
      std::vector<std::size_t>   starts;
      std::vector<std::uint64_t> neighbours;

    private:
      std::unordered_map<std::uint64_t, unsigned int> others;
      std::size_t                                     n_followed = 0;
      std::vector<unsigned int>                       visitor;
    };

    template <unsigned int n>
    void
    add_multiple(double *sums, const double factor, const double *terms)
    {
#pragma GCC unroll 6
      for (unsigned int k = 0; k < n; k += 4)
        (Lanes<4>::load(sums + k) + factor * Lanes<4>::load(terms + k)).store(sums + k);
    }

    /// The least-squares problem of one patch, in coordinates over its radius.
    class QuinticFit
    {
    public:
      void
      add(const Offset &p, const double value, const Offset &gradient, const double weight)
      {
        std::array<double, 12> ys{{1}};
        for (unsigned int k = 1; k < 12; ++k)
          ys[k] = ys[k - 1] * p[1];
        const Offset slope = gradient_weight * gradient_weight * gradient;
        double       x     = weight * weight;
        misfit += x * (value * value + slope * gradient);
        for (unsigned int a = 0; a < 11; ++a, x *= p[0])
          {
            add_multiple<12>(&moments[a + 2][2], x, ys.data());
            if (a > 5)
              continue;
            add_multiple<8>(data[0][a].data(), x * value, ys.data());
            add_multiple<8>(data[1][a].data(), x * slope[0], ys.data());
            add_multiple<8>(data[2][a].data(), x * slope[1], ys.data());
          }
      }

      /// By Cholesky's method, whose first half also tells what each further monomial explains.
      void
      solve(const double radius, Recovery::Fit &fit)
      {
        std::array<std::array<double, 24>, n_monomials> columns{};
        for (unsigned int k = 0; k < n_monomials; ++k)
          {
            for (unsigned int i = k; i < n_monomials; ++i)
              {
                const auto [a, b] = powers[i];
                const auto [c, d] = powers[k];
                columns[k][i] =
                  moments[a + c + 2][b + d + 2] +
                  gradient_weight * gradient_weight *
                    (a * c * moments[a + c][b + d + 2] + b * d * moments[a + c + 2][b + d]);
              }
            columns[k][k] *= 1 + (k < n_cubic_monomials ? 1 : 100) * fit_ridge;
            const auto [a, b]       = powers[k];
            columns[k][n_monomials] = data[0][a][b] + (a > 0 ? a * data[1][a - 1][b] : 0) +
                                      (b > 0 ? b * data[2][a][b - 1] : 0);
          }
        double cubic_misfit = 0;
        for (unsigned int k = 0; k < n_monomials; ++k)
          {
            std::array<double, 24> column = columns[k];
            for (unsigned int j = 0; j < k; ++j)
              add_multiple<24>(column.data(), -columns[j][k], columns[j].data());
            if (!(column[k] > 0))
              return;
            columns[k] = {};
            add_multiple<24>(columns[k].data(), 1 / std::sqrt(column[k]), column.data());
            cubic_misfit = k == n_cubic_monomials ? misfit : cubic_misfit;
            misfit -= std::pow(columns[k][n_monomials], 2);
          }

        std::array<double, n_monomials> rhs{};
        constexpr std::array<double, 6> factorials = {{1, 1, 2, 6, 24, 120}};
        std::array<double, 6>           scales{{1}};
        for (unsigned int k = 1; k < 6; ++k)
          scales[k] = scales[k - 1] / radius;
        for (unsigned int k = n_monomials; k-- > 3;)
          {
            rhs[k] = columns[k][n_monomials];
            for (unsigned int i = k + 1; i < n_monomials; ++i)
              rhs[k] -= columns[k][i] * rhs[i];
            rhs[k] /= columns[k][k];
            const auto [a, b]      = powers[k];
            fit.derivatives[k - 3] = rhs[k] * factorials[a] * factorials[b] * scales[a + b];
          }
        fit.exists    = true;
        fit.is_smooth = misfit < smooth_misfit * smooth_misfit * cubic_misfit;
      }

    private:
      static constexpr std::array<std::array<unsigned int, 2>, n_monomials> powers = [] {
        std::array<std::array<unsigned int, 2>, n_monomials> all{};
        for (unsigned int d = 0, k = 0; d <= 5; ++d)
          for (unsigned int j = 0; j <= d; ++j, ++k)
            {
              all[k][0] = d - j;
              all[k][1] = j;
            }
        return all;
      }();

      /// The sums of x^(a - 2) y^(b - 2), and zero for the negative powers.
      std::array<std::array<double, 14>, 13> moments{};

      /// The sums of x^a y^b times the values, and times each component of the gradients.
      std::array<std::array<std::array<double, 8>, 6>, 3> data{};

      double misfit = 0;
    };

    /// Adds a share of a fit's derivatives of one order at an offset from its centre.
    template <std::size_t n>
    void
    add_taylor(std::array<double, n> &sums,
               const Recovery::Fit   &fit,
               const Offset          &p,
               const double           share)
    {
      // The terms of (p . grad)^m / m!, by the number of derivatives along y.
      constexpr unsigned int order = n - 1;
      std::array<double, 4>  terms{{share}};
      for (unsigned int d = order, m = 0; d <= 5; ++d, ++m)
        {
          const double *own = &fit.derivatives[d * (d + 1) / 2 - 3];
          for (unsigned int j = 0; j < n; ++j)
            for (unsigned int i = 0; i <= m; ++i)
              sums[j] += terms[i] * own[j + i];
          for (unsigned int i = std::min(m + 1, 3U) + 1; i-- > 0;)
            terms[i] = (terms[i] * p[0] + (i > 0 ? terms[i - 1] * p[1] : 0)) / (m + 1);
        }
    }
  } // namespace

  Recovery::Recovery(PointSampler                               &sampler,
                     const Outline                              *outline,
                     const std::set<dealii::types::boundary_id> &walls)
    : sampler(sampler)
    , fits(sampler.d.layout.size())
  {
    VertexGraph               graph(sampler, outline, walls);
    std::vector<unsigned int> patch;
    for (unsigned int n = 0; n < graph.layout.n_owned; ++n)
      {
        const VertexJet &centre = graph.jets[n];
        graph.find_patch(n, patch);
        if (3 * patch.size() < n_monomials)
          continue;
        double radius = 0;
        for (const unsigned int i : patch)
          radius = std::max(radius, centre.at.distance_square(graph.jets[i].at));
        radius = std::sqrt(radius);

        // Without the tangent plane, the misfits keep their digits.
        QuinticFit fit;
        fits[n].centre = centre.at;
        vectorized([&] {
          for (const unsigned int i : patch)
            {
              const VertexJet &own = graph.jets[i];
              const Offset     p   = own.at - centre.at;
              fit.add(p / radius,
                      own.value - centre.value - centre.gradient * p,
                      radius * (own.gradient - centre.gradient),
                      own.is_inside ? 1 : outer_weight);
            }
          fit.solve(radius, fits[n]);
        });
      }
    graph.layout.update_ghosts(fits);
  }

  Recovery::Derivatives
  Recovery::at(const SolutionPoint &u) const
  {
    const Slots slots = sampler.d.geometry->slots(u.cell);
    Triple      shares(1 - u.unit[0] - u.unit[1], u.unit[0], u.unit[1]);
    for (unsigned int i = 0; i < 3; ++i)
      shares[i] = fits[slots[i]].exists ? std::max(shares[i], 1e-9) : 0;
    const double total = shares[0] + shares[1] + shares[2];

    Derivatives result;
    double      own_share = 1;
    for (unsigned int i = 0; i < 3; ++i)
      if (const Fit &fit = fits[slots[i]]; fit.exists)
        {
          add_taylor(result.third, fit, u.position - fit.centre, shares[i] / total);
          if (fit.is_smooth)
            add_taylor(result.second, fit, u.position - fit.centre, shares[i] / total);
          own_share -= fit.is_smooth ? shares[i] / total : 0;
        }
    for (unsigned int j = 0; j < 3; ++j)
      result.second[j] += own_share * u.hessian[j / 2][(j + 1) / 2];
    if (total == 0)
      for (auto [jet, j] = std::pair(
             Chart(sampler.d, u.cell, u.unit, 3).jet({sampler.d.space, sampler.values[u.cell]}),
             0U);
           j < 4;
           ++j)
        result.third[j] = jet.third[j / 3][j / 2][(j + 2) / 3];
    return result;
  }
} // namespace MacroFE::internal
