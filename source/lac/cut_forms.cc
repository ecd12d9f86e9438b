#include "lac/cut_forms.h"

#include "lac/cell_terms.h"
#include "lac/subcells.h"

namespace MacroFE::internal
{
  namespace
  {
    /// The values and two slopes at up to six vertices.
    using Jets = std::array<Triple, 6>;

    double
    dot(const Jets &a, const Jets &b)
    {
      double sum = 0;
      for (unsigned int slot = 0; slot < 6; ++slot)
        sum += dot(a[slot], b[slot]);
      return sum;
    }

    /// An orthonormal basis of the jets that come from cubics, the three planes first.
    std::vector<Jets>
    cubic_jets(const std::array<std::optional<Point>, 6> &points)
    {
      std::vector<Jets> basis;
      for (int degree = 0; degree <= 3; ++degree)
        for (int j = 0, i = degree; j <= degree; ++j, --i)
          {
            Jets jets;
            for (unsigned int slot = 0; slot < 6; ++slot)
              if (const auto &p = points[slot])
                {
                  const auto monomial = [&p](const int m, const int n) {
                    double product = 1;
                    for (int k = 0; k < m + n; ++k)
                      product *= (*p)[k < m ? 0 : 1];
                    return product;
                  };
                  jets[slot] = {monomial(i, j), i * monomial(i - 1, j), j * monomial(i, j - 1)};
                }
            const double size = dot(jets, jets);
            for (unsigned int pass = 0; pass < 2; ++pass)
              for (const Jets &earlier : basis)
                for (auto [slot, overlap] = std::pair(0U, dot(jets, earlier)); slot < 6; ++slot)
                  jets[slot] -= overlap * earlier[slot];
            if (const double rest = dot(jets, jets); rest > 1e-24 * size)
              {
                for (Triple &jet : jets)
                  jet = (1 / std::sqrt(rest)) * jet;
                basis.push_back(jets);
              }
          }
      return basis;
    }
  } // namespace

  CutPenalty::CutPenalty(const Domain &domain, const unsigned int cell)
  {
    if (domain.polygon == nullptr)
      return;
    const auto [area, length] = domain.surroundings(cell);
    crowding                  = std::max(1., length / std::max(area, 1e-12));
    thinness                  = std::clamp(1.5 / area, 1., crowding);
  }

  void
  CutTerms::add(const Form &form, const Load &load)
  {
    const unsigned int degree =
      std::clamp(load.degree, form.order == 0 ? 6U : 4U, 8U) + (d.curved != nullptr ? 2 : 0);
    const auto across = rule_across_jumps(d, domain, cell, form.coefficient);
    add(form, load, across.empty() ? domain->volume_rule(cell, degree) : across);
  }

  void
  CutTerms::add(const Form &form, const Load &load, const std::vector<Domain::VolumePoint> &rule)
  {
    std::vector<double> samples(rule.size());
    std::vector<double> factors;
    std::vector<Point>  points;
    points.reserve(rule.size());
    for (const Domain::VolumePoint &point : rule)
      points.push_back(d.position(cell, point.unit));
    if (load.source != nullptr)
      Sampler(*load.source, load.role).values(points, samples);
    form.factors(points, factors);

    for (std::size_t q = 0; q < rule.size(); ++q)
      {
        const Chart          chart(d, cell, rule[q].unit, form.order);
        const Ordinates<Jet> basis = chart.basis();
        const double         area  = rule[q].weight * std::abs(chart.determinant);
        add_load(area * (samples[q] - (load.shifts.empty() ? 0 : load.shifts[cell])), basis);
        for (unsigned int r = 0; r <= form.order; ++r)
          {
            Ordinates<double> row;
            for (unsigned int a = 0; a < 12; ++a)
              {
                const Triple &w                  = form.r[r];
                const auto &[value, g, h, third] = basis[a];
                row[a]                           = form.order == 0 ? w[0] * value :
                                                   form.order == 1 ? w[0] * g[0] + w[1] * g[1] :
                                                                     w[0] * h[0][0] + w[1] * h[0][1] + w[2] * h[1][1];
              }
            add_square(factors[q] * area, row);
          }
      }
  }

  void
  CutTerms::add_square(const double factor, const Ordinates<double> &row)
  {
    vectorized([&] {
      for (unsigned int a = 0; a < 12; ++a)
        for (unsigned int b = 0; b < 12; b += 4)
          (Lanes<4>::load(&k[a][b]) + factor * row[a] * Lanes<4>::load(&row[b])).store(&k[a][b]);
    });
  }

  void
  CutTerms::add_load(const double weight, const Ordinates<Jet> &basis)
  {
    for (unsigned int a = 0; a < 12; ++a)
      f[a] += weight * basis[a].value;
  }

  void
  CutTerms::pass_to(const CellCallback &callback) const
  {
    CellTerms terms(1);
    terms.rhs[0] = f;
    if (k != CellMatrix{})
      terms.block(0, 0) = k;
    terms.pass_to(d, cell, callback);
  }

  StencilMatrix
  ghost_penalty(const Domain &domain, const unsigned int cell, const unsigned int order)
  {
    // In coordinates that make the cell equilateral, no vertex and no direction is preferred.
    const Stencil                       stencil = domain.geometry.stencil(cell);
    const Triangle                     &t       = stencil.cell;
    const Offset                        a       = t[1] - t[0];
    const Offset                        b       = (2 * (t[2] - t[0]) - a) / std::sqrt(3.);
    std::array<std::optional<Point>, 6> points;
    std::array<Block, 6>                jet_of_unknowns;
    for (unsigned int slot = 0; slot < 6; ++slot)
      if (const auto *plane = stencil.triangles[slot])
        {
          const Offset p = ((slot < 3 ? t[slot] : stencil.far_vertices[slot - 3]) - t[0]) -
                           (a + (t[2] - t[0])) / 3;
          points[slot]          = Point(cross(p, b), cross(a, p)) / cross(a, b);
          jet_of_unknowns[slot] = {{plane->value, plane->slope(a), plane->slope(b)}};
        }

    const auto   g              = barycentric_gradients(t);
    const double inverse_square = (g[0] * g[0] + g[1] * g[1] + g[2] * g[2]) / 4;
    const double factor =
      (order == 2 ? 1 : 0.05) * std::abs(determinant(t)) * std::pow(inverse_square, order);

    // An islet much smaller than a cell does not determine a cubic, so there it leans to a plane.
    const double            leaning = domain.surroundings(cell).first < 1e-3 ? 1e-12 : 0;
    const std::vector<Jets> basis   = cubic_jets(points);
    StencilMatrix           result;
    for (unsigned int v = 0; v < 6; ++v)
      for (unsigned int w = 0; w < 6 && points[v]; ++w)
        if (points[w])
          {
            Block rest = v == w ? identity_block() : Block();
            for (std::size_t k = 0; k < basis.size(); ++k)
              add_to(rest, outer(basis[k][v], basis[k][w]), k < 3 ? -1 : leaning - 1);
            add_to(result[v][w],
                   product(transposed(jet_of_unknowns[v]), product(rest, jet_of_unknowns[w])),
                   factor);
          }
    return result;
  }
} // namespace MacroFE::internal
