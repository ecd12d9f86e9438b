// Seeded equations on seeded shapes. MACROFE_SEEDS sets how many.
#include <support/shapes.h>

#include "forms/assembler.h"

#include <random>

namespace
{
  using MacroFE::Expression;

  unsigned int
  n_seeds(const unsigned int usual)
  {
    const char *wanted = std::getenv("MACROFE_SEEDS");
    return wanted != nullptr ? std::stoul(wanted) : usual;
  }

  /// The value, the gradient, and the entries xx, xy and yy of the Hessian.
  std::array<Expression, 6>
  jet_of(const Expression &u)
  {
    return {{u, dx(u), dy(u), dx(dx(u)), dx(dy(u)), dy(dy(u))}};
  }

  /// Fields of second and fourth order, coupled in all their derivatives, with a polynomial as the
  /// solution. Its source comes from the strong form, so a wrong flux would show.
  struct RandomEquation
  {
    RandomEquation(const unsigned int seed, const bool is_linear)
      : random(seed)
      , orders(1 + seed / 4 % 2)
      , space(seed % 3 == 2 ? all_spaces[random() % 2] : Space::clough_tocher)
      , shape(static_cast<TestShape::Kind>(seed % TestShape::n_kinds), seed, space, orders.size())
    {
      const std::size_t       n = orders.size();
      std::vector<Expression> fields;
      for (unsigned int f = 0; f < n; ++f)
        {
          orders[f] = space == Space::clough_tocher ? 1 + random() % 2 : 1;
          fields.push_back(equation.add_field("u" + std::to_string(f)));
          exact.emplace_back();
          for (int i = 0, degree = space == Space::zienkiewicz ? 2 : 3; i <= degree; ++i)
            for (int j = 0; i + j <= degree; ++j)
              exact[f] += draw() * pow(shape.x, i) * pow(shape.y, j);
        }

      const bool                           is_symmetric = random() % 2 == 0;
      const bool                           varies       = random() % 2 == 0;
      std::vector<std::vector<Expression>> c(6 * n, std::vector<Expression>(6 * n));
      for (std::size_t a = 0; a < 6 * n; ++a)
        for (std::size_t b = 0; b < 6 * n; ++b)
          if (a % 6 < 3 * orders[a / 6] && b % 6 < 3 * orders[b / 6])
            c[a][b] = is_symmetric && b < a ?
                        c[b][a] :
                        (a == b ? 1 : 0) + 0.06 * draw() * (1 + (varies ? shape.x : 0.));
      const auto factors = [&](const std::vector<Expression> &u, const unsigned int f) {
        std::array<Expression, 6> own;
        for (std::size_t k = 0; k < 36 * n; ++k)
          own[k % 6] += c[6 * f + k % 6][k / 6] * jet_of(u[k / 36])[k / 6 % 6];
        for (std::size_t k = 0; k < 3 * orders[f] && !is_linear; ++k)
          own[k] += 0.05 * sin(jet_of(u[f])[k] + jet_of(u[n - 1 - f])[k % 3]);
        return own;
      };

      const std::array<Expression, 2> normal = {{Expression::normal(0), Expression::normal(1)}};
      const bool has_roller = n == 2 && orders[0] + orders[1] == 2 && random() % 2 == 0;
      for (unsigned int f = 0; f < n; ++f)
        {
          const auto own = factors(fields, f);
          const auto v   = jet_of(test(fields[f]));
          const auto g   = factors(exact, f);
          for (unsigned int k = 0; k < 6; ++k)
            equation.add_weak_form(own[k] * v[k]);
          const Expression flow_x = g[1] - dx(g[3]) - dy(g[4]) / 2;
          const Expression flow_y = g[2] - dy(g[5]) - dx(g[4]) / 2;
          equation.add_weak_form((dx(flow_x) + dy(flow_y) - g[0]) * v[0]);

          for (const auto id : shape.ids)
            {
              // 0: all that can be held. 1: the value. 2: nothing.
              const unsigned int kind = id == 2 ? random() % 3 : random() % 2;
              if (kind > 0 || has_roller)
                equation.add_weak_form(id,
                                       -(g[3] * normal[0] + g[4] * normal[1] / 2) * v[1] -
                                         (g[5] * normal[1] + g[4] * normal[0] / 2) * v[2]);
              if (kind == 2 || has_roller)
                equation.add_weak_form(id, -(flow_x * normal[0] + flow_y * normal[1]) * v[0]);
              if (has_roller && f == 1)
                equation.add_condition(id,
                                       normal[0] * fields[0] + normal[1] * fields[1],
                                       normal[0] * exact[0] + normal[1] * exact[1]);
              else if (!has_roller && kind == 0 && orders[f] == 2)
                equation.add_clamp(id, fields[f], exact[f]);
              else if (!has_roller && kind < 2)
                equation.add_condition(id, fields[f], exact[f]);
            }
        }
      equation.domain = shape.domain();
    }

    double
    draw()
    {
      return static_cast<double>(random() % 2001) / 1000 - 1;
    }

    std::mt19937              random;
    std::vector<unsigned int> orders;
    Space                     space;
    TestShape                 shape;
    MacroFE::Equation         equation;
    std::vector<Expression>   exact;
  };
} // namespace

TEST(ParallelLargeRandomForms, CubicsStayExact)
{
  for (unsigned int seed = 0; seed < n_seeds(15); ++seed)
    {
      SCOPED_TRACE(seed);
      const RandomEquation drawn(seed, true);
      MacroFE::Options     options;
      options.estimate             = true;
      const MacroFE::Result result = drawn.shape.solve(drawn.equation, options);
      EXPECT_LT(drawn.shape.error(result.solution, drawn.exact), 1e-8);
      EXPECT_LT(*result.relative_error, 1e-12);
      EXPECT_FALSE(result.newton_steps);
    }
}

TEST(ParallelRandomForms, NewtonsMatrixAgreesWithDifferences)
{
  using namespace MacroFE::internal;
  for (unsigned int seed = 0; seed < n_seeds(8); ++seed)
    {
      SCOPED_TRACE(seed);
      RandomEquation       drawn(seed, false);
      const auto          &dof_handler = drawn.shape.model->dof_handler;
      const std::size_t    n           = drawn.orders.size();
      const Discretization d(linear_mapping(), dof_handler, 0);
      const WeakForm       form(drawn.equation);
      const Domain         domain = domain_of(d, drawn.shape.domain());
      const Assembler      assembler(
        {form, d, domain}, form.volume, [](const Integrand &terms) { return terms; });

      // Far from the solution, and from the conditions.
      CellValues u(n * d.geometry->cells.size());
      CellValues change = u;
      for (std::size_t k = 0; k < 12 * u.size(); ++k)
        {
          u[k / 12][k % 12]      = 1 + 0.01 * drawn.draw();
          change[k / 12][k % 12] = 0.01 * drawn.draw();
        }
      std::vector<double> misfits(12 * u.size());
      std::vector<double> sizes(misfits.size());
      for (const double step : {0., 1e-4, -1e-4})
        {
          CellValues moved = u;
          for (std::size_t k = 0; k < misfits.size(); ++k)
            moved[k / 12][k % 12] += step * change[k / 12][k % 12];
          Arguments arguments{n, &moved, &u};
          arguments.parameters[Parameter::exactness] = 1;
          assembler.integrate(
            arguments, step == 0, [&](const unsigned int cell, const CellTerms &terms) {
              for (std::size_t k = 0; k < 12 * n; ++k)
                for (unsigned int g = 0; g < (step == 0 ? n : 1); ++g)
                  {
                    const double term =
                      step == 0 ?
                        weighted_sum(terms.block_or_zero(k / 12, g)[k % 12], change[n * cell + g]) :
                        terms.rhs[k / 12][k % 12] / (2 * step);
                    misfits[12 * n * cell + k] += term;
                    sizes[n * cell + k / 12] += step == 0 ? std::abs(term) : 0;
                  }
            });
        }
      for (std::size_t k = 0; k < misfits.size(); ++k)
        ASSERT_LE(std::abs(misfits[k]), 1e-7 * sizes[k / 12]) << "cell " << k / 12 / n;
    }
}

TEST(ParallelRandomForms, BatchesOfCellsGiveTheResidualOfSingleOnes)
{
  using namespace MacroFE::internal;
  const unsigned int widest = vector_width();
  for (unsigned int seed = 0; seed < n_seeds(8); ++seed)
    {
      SCOPED_TRACE(seed);
      RandomEquation       drawn(seed, false);
      const std::size_t    n = drawn.orders.size();
      const Discretization d(linear_mapping(), drawn.shape.model->dof_handler, 0);
      const WeakForm       form(drawn.equation);
      const Domain         domain = domain_of(d, drawn.shape.domain());
      const Assembler      assembler(
        {form, d, domain}, form.volume, [](const Integrand &) { return Integrand(); });

      CellValues u(n * d.geometry->cells.size());
      CellValues lagged = u;
      for (std::size_t k = 0; k < 12 * u.size(); ++k)
        {
          u[k / 12][k % 12]      = 1 + 0.01 * drawn.draw();
          lagged[k / 12][k % 12] = 1 + 0.01 * drawn.draw();
        }
      const auto residual = [&](const bool with_matrix) {
        CellValues sums(u.size());
        assembler.integrate(
          {n, &u, &lagged}, with_matrix, [&](const unsigned int cell, const CellTerms &terms) {
            for (std::size_t k = 0; k < 12 * n; ++k)
              sums[n * cell + k / 12][k % 12] += terms.rhs[k / 12][k % 12];
          });
        return sums;
      };

      // With its matrix, each cell is on its own.
      const CellValues single = residual(true);
      for (vector_width() = 2; vector_width() <= widest; vector_width() *= 2)
        {
          const CellValues batched = residual(false);
          for (std::size_t k = 0; k < 12 * u.size(); ++k)
            EXPECT_NEAR(batched[k / 12][k % 12],
                        single[k / 12][k % 12],
                        1e-11 * std::sqrt(weighted_sum(single[k / 12], single[k / 12])))
              << "cell " << k / 12 / n << " in " << vector_width() << " lanes";
        }
      vector_width() = widest;
    }
}

TEST(ParallelLargeRandomForms, NewtonsMethodFindsTheirSolutions)
{
  for (unsigned int seed = 0; seed < n_seeds(3); ++seed)
    {
      SCOPED_TRACE(seed);
      const RandomEquation  drawn(5 * seed, false);
      const MacroFE::Result result = drawn.shape.solve(drawn.equation);
      EXPECT_LT(drawn.shape.error(result.solution, drawn.exact), 1e-3);
      EXPECT_LE(*result.newton_steps, 6U);
    }
}
