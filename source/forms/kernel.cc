#include "forms/kernel.h"

namespace MacroFE::internal
{
  namespace
  {
    void
    add_row(Ordinates<double> &sums, const BasisRow &row)
    {
      const BasisRow total = as_row(sums) + row;
      for (unsigned int k = 0; k < 3; ++k)
        total[k].store(&sums[4 * k]);
    }

    /// Adds the outer products of left[k] and right[k], three rows at a time in registers.
    void
    add_products(CellMatrix                          &sums,
                 const std::vector<const BasisRow *> &left,
                 const std::vector<BasisRow>         &right)
    {
      for (unsigned int a = 0; a < 12; a += 3)
        {
          BasisRow first;
          BasisRow second;
          BasisRow third;
          for (std::size_t k = 0; k < left.size(); ++k)
            {
              std::array<double, 3> factors;
              std::memcpy(factors.data(),
                          reinterpret_cast<const char *>(left[k]) + a * sizeof(double),
                          sizeof(factors));
              first += factors[0] * right[k];
              second += factors[1] * right[k];
              third += factors[2] * right[k];
            }
          add_row(sums[a], first);
          add_row(sums[a + 1], second);
          add_row(sums[a + 2], third);
        }
    }
  } // namespace

  Kernel::Kernel(const Integrand &integrand, const bool is_symmetric)
    : is_symmetric(is_symmetric)
  {
    std::vector<Expression> outputs;
    for (const auto &[a, e] : integrand.residual)
      {
        tests.push_back(a);
        outputs.push_back(e);
        order = std::max(order, a.order());
      }
    residual = Tape(outputs);

    std::map<std::pair<unsigned int, unsigned int>, std::map<Variable, std::vector<Variable>>>
      sorted;
    for (const auto &entry : integrand.matrix)
      if (const auto &[a, b] = entry.first; !is_symmetric || a.index <= b.index)
        {
          sorted[{a.index, b.index}][a].push_back(b);
          order = std::max({order, a.order(), b.order()});
        }
    for (const auto &[pair, rows] : sorted)
      {
        blocks.push_back({pair.first, pair.second, {}});
        for (const auto &[a, fields] : rows)
          {
            blocks.back().rows.push_back({a, fields});
            for (const Variable &b : fields)
              outputs.push_back(integrand.entry(a, b));
          }
      }
    whole = Tape(outputs);
    order = std::max(order, highest_derivative(outputs));
  }

  void
  Kernel::add_to(std::vector<CellTerms> &terms,
                 BatchPoints            &points,
                 const Arguments        &arguments) const
  {
    thread_local std::vector<double> values;
    points.evaluate(residual, arguments, values);
    points.subtract_integrals(tests, values, terms);
  }

  void
  Kernel::add_to(CellTerms        &terms,
                 const CellPoints &points,
                 const Arguments  &arguments,
                 const bool        with_matrix) const
  {
    thread_local std::vector<double>           values;
    thread_local std::vector<const BasisRow *> left;
    thread_local std::vector<BasisRow>         right;
    points.evaluate(with_matrix ? whole : residual, arguments, values);
    const std::size_t n    = points.size();
    const double     *next = values.data();

    vectorized([&] {
      for (const Variable &a : tests)
        {
          BasisRow sum;
          for (std::size_t q = 0; q < n; ++q)
            sum -= points.weights[q] * *next++ * points.basis(a, q);
          add_row(terms.rhs[a.index], sum);
        }
    });
    if (!with_matrix)
      return;

    for (const MatrixBlock &block : blocks)
      {
        CellMatrix k{};
        left.resize(block.rows.size() * n);
        right.resize(left.size());
        vectorized([&] {
          const BasisRow **test  = left.data();
          BasisRow        *trial = right.data();
          for (const MatrixRow &row : block.rows)
            {
              for (std::size_t q = 0; q < n; ++q)
                {
                  BasisRow sum;
                  for (std::size_t j = 0; j < row.fields.size(); ++j)
                    sum += next[j * n + q] * points.basis(row.fields[j], q);
                  *test++  = &points.basis(row.test, q);
                  *trial++ = points.weights[q] * sum;
                }
              next += row.fields.size() * n;
            }
        });
        vectorized([&] { add_products(k, left, right); });

        const double share = is_symmetric && block.f == block.g ? 0.5 : 1;
        CellMatrix  &own   = terms.block(block.f, block.g);
        for (unsigned int a = 0; a < 144; ++a)
          own[a / 12][a % 12] += share * k[a / 12][a % 12];
        if (!is_symmetric)
          continue;
        CellMatrix &mirrored = terms.block(block.g, block.f);
        for (unsigned int a = 0; a < 144; ++a)
          mirrored[a % 12][a / 12] += share * k[a / 12][a % 12];
      }
  }
} // namespace MacroFE::internal
