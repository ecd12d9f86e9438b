#include "grid/components.h"

namespace MacroFE::internal
{
  Components::Components(const Geometry                                 &geometry,
                         const VertexLayout                             &layout,
                         const std::vector<std::array<unsigned int, 2>> &links)
  {
    std::vector<unsigned int> parent(layout.size());
    std::iota(parent.begin(), parent.end(), 0);
    const auto root = [&parent](unsigned int v) {
      while (parent[v] != v)
        v = parent[v] = parent[parent[v]];
      return v;
    };
    const auto join = [&](const unsigned int v, const unsigned int w) {
      const unsigned int a   = root(v);
      const unsigned int b   = root(w);
      parent[std::max(a, b)] = std::min(a, b);
    };
    for (const unsigned int c : geometry.owned_cells)
      for (unsigned int i = 1; i < 3; ++i)
        join(geometry.number[geometry.cells[c].vertices[0]],
             geometry.number[geometry.cells[c].vertices[i]]);
    for (const auto &[v, w] : links)
      join(v, w);

    // Each component is named by its lowest global vertex, which spreads from rank to rank.
    std::vector<std::uint64_t> names(layout.size());
    for (unsigned int v = 0; v < names.size(); ++v)
      names[v] = layout.global(v);
    for (unsigned int changed = 1; MPI::max(changed, layout.communicator) == 1;)
      {
        for (unsigned int v = 0; v < names.size(); ++v)
          names[root(v)] = std::min(names[root(v)], names[v]);
        for (unsigned int v = 0; v < names.size(); ++v)
          names[v] = names[root(v)];
        const std::vector<std::uint64_t> before = names;
        layout.collect(names, [](auto &own, const auto &other) { own = std::min(own, other); });
        layout.update_ghosts(names);
        changed = names != before ? 1 : 0;
      }

    std::vector<std::uint64_t> all;
    for (unsigned int v = 0; v < layout.n_owned; ++v)
      if (names[v] == layout.global(v))
        all.push_back(names[v]);
    all   = gather_all(all, layout.communicator);
    count = all.size();
    for (const std::uint64_t name : names)
      of_vertex.push_back(std::lower_bound(all.begin(), all.end(), name) - all.begin());
  }

  bool
  Spread::spans_plane() const
  {
    const double n = moments[0][0];
    if (n < 1)
      return false;
    const auto covariance = [&](const unsigned int a, const unsigned int b) {
      return moments[a][b] - moments[0][a] * moments[0][b] / n;
    };
    const double trace = covariance(1, 1) + covariance(2, 2);
    return covariance(1, 1) * covariance(2, 2) - covariance(1, 2) * covariance(1, 2) >
           1e-11 * trace * trace + 1e-14 * trace * (moments[1][1] + moments[2][2]);
  }

  void
  sum_over_ranks(std::vector<Spread> &spreads, const MPI_Comm communicator)
  {
    std::vector<double> numbers(9 * spreads.size());
    for (std::size_t k = 0; k < numbers.size(); ++k)
      numbers[k] = spreads[k / 9].moments[k / 3 % 3][k % 3];
    sum_over_ranks(numbers, communicator);
    for (std::size_t k = 0; k < numbers.size(); ++k)
      spreads[k / 9].moments[k / 3 % 3][k % 3] = numbers[k];
  }
} // namespace MacroFE::internal
