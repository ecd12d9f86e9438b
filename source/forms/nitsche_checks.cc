#include "forms/nitsche_checks.h"

#include "base/warnings.h"

namespace MacroFE::internal
{
  namespace
  {
    constexpr const char *plate      = "a plate";
    constexpr const char *elasticity = "elasticity";

    /// A cell's unknowns for value + slope . (p - its first vertex), in the mesh's coordinates.
    Ordinates<double>
    plane_on(const Discretization &d,
             const unsigned int    cell,
             const double          value,
             const Offset         &slope)
    {
      const Geometry       &geometry = *d.geometry;
      const auto           &stencil  = geometry.cells[cell].vertices;
      std::array<Triple, 6> unknowns;
      for (unsigned int k = 0; k < 6; ++k)
        if (const unsigned int v = stencil[k]; v != none)
          unknowns[k] = geometry.triangles[v].coefficients(
            value + slope * (geometry.points[v] - geometry.points[stencil[0]]), slope);
      return unknowns_from_vertices(d.space, geometry.stencil(cell)).apply(unknowns);
    }

    /// The block of a cell's matrix between two components.
    class CellBlock
    {
    public:
      CellBlock(const Discretization             &d,
                const dealii::FullMatrix<double> &matrix,
                const unsigned int                rows,
                const unsigned int                columns)
        : block(d.fe.n_dofs_per_cell())
      {
        const dealii::FiniteElement<2> &fe = d.dof_handler.get_fe();
        for (unsigned int i = 0; i < block.m(); ++i)
          for (unsigned int j = 0; j < block.n(); ++j)
            block(i, j) = matrix(fe.component_to_system_index(rows, i),
                                 fe.component_to_system_index(columns, j));
      }

      bool
      is_zero() const
      {
        return block.all_zero();
      }

      bool
      annihilates(const Ordinates<double> &x) const
      {
        double image = 0;
        double terms = 0;
        for (unsigned int i = 0; i < block.m(); ++i)
          {
            double sum = 0;
            for (unsigned int j = 0; j < block.n(); ++j)
              {
                sum += block(i, j) * x[j];
                terms += std::abs(block(i, j) * x[j]);
              }
            image += std::abs(sum);
          }
        return image <= 1e-9 * terms;
      }

    private:
      dealii::FullMatrix<double> block;
    };

    /// Null unless the matrix of a cut cell with a condition looks like one of these.
    const char *
    other_equation(const DomainState                &state,
                   const unsigned int                cell,
                   const BoundaryConditions         &conditions,
                   const dealii::FullMatrix<double> &matrix)
    {
      const Discretization &d    = state.discretization;
      const auto            rule = state.domain.surface_rule(cell, 0);
      for (const unsigned int f : state.components)
        {
          const FixedSides sides(*d.geometry, conditions, f);
          const CellBlock  own(d, matrix, f, f);
          if (own.is_zero() || std::none_of(rule.begin(), rule.end(), [&](const auto &point) {
                return sides.condition_on(point.id);
              }))
            continue;
          const char *equation = own.annihilates(plane_on(d, cell, 0, Offset({1, 0}))) &&
                                     own.annihilates(plane_on(d, cell, 0, Offset({0, 1}))) ?
                                   plate :
                                   nullptr;
          // Derivatives of one field against those of another are part of the flux.
          const Ordinates<double> constant = plane_on(d, cell, 1, {});
          for (const unsigned int g : state.components)
            if (const CellBlock other(d, matrix, f, g);
                g != f && !other.is_zero() && other.annihilates(constant) &&
                !CellBlock(d, matrix, g, f).is_zero() &&
                CellBlock(d, matrix, g, f).annihilates(constant))
              equation = elasticity;
          if (equation != nullptr)
            return equation;
        }
      return nullptr;
    }

    std::string
    wrong_terms(const char *equation)
    {
      return text(
        "TrueDomain::add_nitsche_terms() is for the Laplacian, and the matrix looks like that "
        "of {}, which then gets order 1. Take your equation's own terms from "
        "get_boundary_terms().",
        equation);
    }
  } // namespace

  void
  warn_of_other_equation(const DomainState                &state,
                         const unsigned int                cell,
                         const BoundaryConditions         &conditions,
                         const dealii::FullMatrix<double> &matrix)
  {
    if (const char *equation = other_equation(state, cell, conditions, matrix))
      warn_once(wrong_terms(equation));
  }

  void
  NitscheRecord::note(const unsigned int cell, const dealii::FullMatrix<double> *matrix)
  {
    has_no_cell = false;
    if (matrix == nullptr || fields[0].domain == nullptr || !fields[0].domain->is_cut(cell))
      return;
    const Discretization &d = fields[0].discretization;
    if (equation == nullptr && state->n_surface_rules == 0)
      equation = other_equation(*state, cell, conditions, *matrix);
    for (unsigned int f = 0; f < fields.size(); ++f)
      for (unsigned int g = 0; g < fields.size() && !has_terms[f]; ++g)
        has_terms[f] = !CellBlock(d, *matrix, g, f).annihilates(plane_on(d, cell, 1, {}));
  }

  void
  NitscheRecord::add_warnings(const FunctionSet &gone, std::vector<std::string> &warnings)
  {
    const Domain *domain = fields[0].domain;
    if (domain == nullptr)
      return;
    const Discretization &d       = fields[0].discretization;
    const std::uint64_t   n_calls = state->n_laplace_terms + state->n_surface_rules;
    const bool            is_cleared =
      MPI::min(std::exchange(n_calls_before, n_calls) == n_calls && has_no_cell ? 1U : 0U,
               d.communicator) == 1;
    const bool has_only_laplace =
      MPI::max<std::uint64_t>(state->n_laplace_terms, d.communicator) > 0 &&
      MPI::max<std::uint64_t>(state->n_surface_rules, d.communicator) == 0;
    // The closed form of the Laplacian may be what the terms are for.
    const unsigned int seen = equation != nullptr         ? (equation == plate ? 1 : 2) :
                              has_bending && !has_laplace ? 1 :
                                                            0;
    if (const unsigned int any = MPI::max(seen, d.communicator); any > 0 && has_only_laplace)
      warnings.push_back(wrong_terms(any == 1 ? plate : elasticity));
    for (unsigned int f = 0; f < fields.size(); ++f)
      {
        // Whether the field has a condition there, data that are not zero, and terms.
        std::vector<double> found = {0, 0, has_terms[f] && n_calls > 0 ? 1. : 0.};
        const FixedSides    sides(*d.geometry, conditions, f);
        collectively(d.communicator, [&] {
          for (const unsigned int c : domain->cut_cells)
            if (found[0] == 0 || (is_cleared && found[1] == 0))
              for (const auto &point : domain->surface_rule(c, 0))
                if (const Condition *fixed = sides.condition_on(point.id))
                  {
                    found[0] = 1;
                    if (is_cleared && gone.count(fixed->data.get()) == 0)
                      found[1] += std::abs(
                        Sampler(*fixed->data, "boundary data", f).value(d.position(c, point.unit)));
                  }
        });
        sum_over_ranks(found, d.communicator);
        if (found[0] > 0 && found[2] == 0)
          warnings.emplace_back(
            "The conditions on the true boundary have no effect, since the matrix has no terms for "
            "them. Call TrueDomain::add_nitsche_terms() on each cell, and add() the result.");
        else if (found[1] > 0)
          warnings.emplace_back(
            "The data on the true boundary are part of the right-hand side, and have been cleared. "
            "Add the right-hand side of TrueDomain::add_nitsche_terms() again.");
      }
    drop_repeats(warnings);
  }
} // namespace MacroFE::internal
