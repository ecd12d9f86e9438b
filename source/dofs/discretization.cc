#include "dofs/discretization.h"
#include "base/warnings.h"
#include "fe/habits.h"

#include <macrofe/fe/mapping_macro.h>

#include <deal.II/base/mpi_noncontiguous_partitioner.h>
#include <deal.II/dofs/dof_accessor.h>
#include <deal.II/dofs/dof_tools.h>
#include <deal.II/fe/fe_simplex_p.h>
#include <deal.II/fe/mapping_fe.h>

namespace MacroFE::internal
{
  namespace
  {
    const FE_Macro &
    element_of(const dealii::DoFHandler<2> &dof_handler, const unsigned int component)
    {
      AssertThrow(dof_handler.get_fe_collection().size() == 1,
                  ExcBadInput("Call distribute_dofs() with one element first; macro-elements "
                              "cannot be part of an hp collection."));
      AssertThrow(component != none || dof_handler.get_fe().n_components() == 1,
                  ExcBadInput("This call is for scalar elements. For an FESystem, assemble into "
                              "a CondensedSystem."));
      const unsigned int n_components = dof_handler.get_fe().n_components();
      const unsigned int chosen       = component == none ? 0 : component;
      const FE_Macro    *fe           = nullptr;
      collectively(compat::communicator(dof_handler), [&] {
        AssertThrow(chosen < n_components,
                    ExcBadInput(text("{} has no component {}. Give one from 0 to {}.",
                                     dof_handler.get_fe().get_name(),
                                     chosen,
                                     n_components - 1)));
        fe = find_macro_element(dof_handler.get_fe(), chosen);
        AssertThrow(
          fe != nullptr,
          ExcBadInput(text(
            "The chosen component of {} is no macro-element. Use deal.II's own functions for it.",
            dof_handler.get_fe().get_name())));
      });
      return *fe;
    }

    const SplineMap *
    shared_splines(const dealii::Mapping<2> &mapping, const MPI_Comm communicator)
    {
      const SplineMap *splines = nullptr;
      collectively(communicator, [&] { splines = splines_of(mapping); });
      check_same({splines != nullptr ? 1. : 0.}, "the kind of mapping", communicator);
      return splines;
    }
  } // namespace

  const dealii::Mapping<2> &
  linear_mapping()
  {
    struct Linear : dealii::MappingFE<2>
    {
      using MappingFE::MappingFE;

      std::unique_ptr<dealii::Mapping<2>>
      clone() const override
      {
        return std::make_unique<Linear>(*this);
      }

      // deal.II's asserts that the cell's faces have its manifold id.
      compat::SupportPoints
      compute_mapping_support_points(
        const dealii::Triangulation<2>::cell_iterator &cell) const override
      {
        return {cell->vertex(0), cell->vertex(1), cell->vertex(2)};
      }
    };
    static const Linear mapping(dealii::FE_SimplexP<2>(1));
    return mapping;
  }

  const SplineMap *
  splines_of(const dealii::Mapping<2> &mapping)
  {
    if (const auto *macro = dynamic_cast<const MappingMacro *>(&mapping))
      return &spline_map_of(*macro);
    if (compat::is_mapping_p1(mapping))
      return nullptr;
    const auto *linear = dynamic_cast<const dealii::MappingFE<2> *>(&mapping);
    AssertThrow(linear != nullptr && linear->get_degree() == 1 &&
                  linear->is_compatible_with(dealii::ReferenceCells::Triangle),
                ExcBadInput("Macro-elements need a MacroFE::MappingMacro or a linear mapping, "
                            "such as MappingFE<2>(FE_SimplexP<2>(1))."));
    return nullptr;
  }

  Discretization::Discretization(const dealii::Mapping<2>    &mapping,
                                 const dealii::DoFHandler<2> &dof_handler,
                                 const unsigned int           chosen)
    : mapping(dynamic_cast<const MappingMacro *>(&mapping) != nullptr ? mapping : linear_mapping())
    , dof_handler(dof_handler)
    , component(chosen == none ? 0 : chosen)
    , fe(element_of(dof_handler, chosen))
    , space(space_of(fe))
    , geometry(cache_of(fe).collective(dof_handler.get_triangulation()))
    , layout(geometry->layout)
    , communicator(geometry->communicator)
    , curved(shared_splines(mapping, communicator))
    , n_dofs(dof_handler.n_dofs())
  {
    if (curved != nullptr)
      collectively(communicator, [this] {
        if (curved->geometry != geometry)
          for (const unsigned int c : geometry->owned_cells)
            curved->checked_index(geometry->iterator(c));
      });

    // A DoFHandler does not notice a refinement, but its count of unknowns shows it.
    const dealii::FiniteElement<2> &whole         = dof_handler.get_fe();
    const std::uint64_t             n_cells       = geometry->triangulation.n_global_active_cells();
    std::uint64_t                   n_outer_edges = 0;
    for_each_boundary_edge(*geometry, [&](const Geometry::Edge &) { ++n_outer_edges; });
    const std::uint64_t n_edges = (3 * n_cells + MPI::sum(n_outer_edges, communicator)) / 2;
    AssertThrow(n_dofs == whole.n_dofs_per_vertex() * layout.n_global +
                            whole.n_dofs_per_line() * n_edges + whole.n_dofs_per_quad() * n_cells,
                ExcBadInput("The DoFHandler does not fit the mesh. Call distribute_dofs() after "
                            "each change of the mesh."));

    for (unsigned int i = 0; i < whole.n_dofs_per_cell(); ++i)
      if (whole.get_nonzero_components(i)[component])
        shape_indices.push_back(i);
    if (macro_components(whole).size() == whole.n_components())
      notice_only_macro_elements(fe);
  }

  bool
  Discretization::is_current() const
  {
    return !geometry->stale && dof_handler.n_dofs() == n_dofs &&
           find_macro_element(dof_handler.get_fe(), component) == &fe && space_of(fe) == space;
  }

  dealii::DoFHandler<2>::active_cell_iterator
  Discretization::iterator(const unsigned int cell) const
  {
    return {&geometry->triangulation,
            geometry->cells[cell].level,
            geometry->cells[cell].index,
            &dof_handler};
  }

  Ordinates<dealii::types::global_dof_index>
  Discretization::dofs(const unsigned int cell) const
  {
    thread_local std::vector<dealii::types::global_dof_index> all;
    all.resize(dof_handler.get_fe().n_dofs_per_cell());
    iterator(cell)->get_dof_indices(all);
    Ordinates<dealii::types::global_dof_index> result{};
    for (unsigned int i = 0; i < shape_indices.size(); ++i)
      result[i] = all[shape_indices[i]];
    return result;
  }

  std::array<Offset, 2>
  Discretization::axes(const unsigned int cell, const Point &unit) const
  {
    if (curved != nullptr)
      return curved->on(cell).slopes(unit);
    const Triangle t = geometry->corners(cell);
    return {{t[1] - t[0], t[2] - t[0]}};
  }

  dealii::Tensor<2, 2>
  Discretization::map_derivative(const unsigned int cell, const Point &unit) const
  {
    if (curved == nullptr)
      return dealii::unit_symmetric_tensor<2>();
    const auto gradients = barycentric_gradients(geometry->corners(cell));
    const auto [a, b]    = axes(cell, unit);
    return outer_product(a, gradients[1]) + outer_product(b, gradients[2]);
  }

  Offset
  Discretization::mesh_gradient(const Sampler               &function,
                                const unsigned int           cell,
                                const Point                 &unit,
                                const std::array<Offset, 2> &steps,
                                const Sampler::Difference    formula) const
  {
    const dealii::Tensor<2, 2> derivative = map_derivative(cell, unit);
    return function.gradient(
             position(cell, unit), {{derivative * steps[0], derivative * steps[1]}}, formula) *
           derivative;
  }

  Point
  Discretization::vertex_position(const unsigned int vertex_number) const
  {
    const unsigned int v       = geometry->vertex_of[vertex_number];
    const unsigned int cell    = geometry->patches[v].front();
    const auto        &corners = geometry->cells[cell].vertices;
    return corner(cell, std::find(corners.begin(), corners.end(), v) - corners.begin());
  }

  std::array<Triple, 2>
  Discretization::coordinates(const unsigned int vertex_number, const Point &origin) const
  {
    const unsigned int   v          = geometry->vertex_of[vertex_number];
    const Offset         p          = vertex_position(vertex_number) - origin;
    dealii::Tensor<2, 2> derivative = dealii::unit_symmetric_tensor<2>();
    if (curved != nullptr)
      {
        const VertexProbe probe(*geometry, v);
        derivative = map_derivative(probe.cell, probe.unit);
      }
    return {{geometry->triangles[v].coefficients(p[0], derivative[0]),
             geometry->triangles[v].coefficients(p[1], derivative[1])}};
  }

  Box
  Discretization::extent() const
  {
    Box own;
    for (const unsigned int c : geometry->owned_cells)
      own.include(curved != nullptr ? curved->box(c) : Box::round(geometry->corners(c)));
    return merged(own, communicator);
  }

  std::vector<unsigned int>
  macro_components(const dealii::FiniteElement<2> &fe)
  {
    std::vector<unsigned int> components;
    for (unsigned int c = 0; c < fe.n_components(); ++c)
      if (find_macro_element(fe, c) != nullptr)
        components.push_back(c);
    return components;
  }

  unsigned int
  first_macro_component(const dealii::DoFHandler<2> &dof_handler)
  {
    if (dof_handler.get_fe_collection().size() != 1)
      return 0;
    const std::vector<unsigned int> components = macro_components(dof_handler.get_fe());
    return components.empty() ? 0 : components[0];
  }

  std::vector<unsigned int>
  selected_components(const dealii::DoFHandler<2> &dof_handler, const dealii::ComponentMask &mask)
  {
    // For these, a Discretization has the better message.
    if (dof_handler.get_fe_collection().size() != 1 ||
        (dof_handler.get_fe().n_components() == 1 && mask.size() == 0))
      return {0};
    const dealii::FiniteElement<2> &fe = dof_handler.get_fe();
    std::vector<unsigned int>       components;
    collectively(compat::communicator(dof_handler), [&] {
      for (unsigned int c = 0;
           c < fe.n_components() && mask.represents_n_components(fe.n_components());
           ++c)
        if (mask[c])
          {
            AssertThrow(find_macro_element(fe, c) != nullptr,
                        ExcBadInput(text("Component {} of {} is no macro-element. Give a mask that "
                                         "leaves it out, and use deal.II's own functions for it.",
                                         c,
                                         fe.get_name())));
            components.push_back(c);
          }
      AssertThrow(!components.empty(),
                  ExcBadInput(text("The mask must have an entry for each of the {} components, and "
                                   "select at least one.",
                                   fe.n_components())));
    });
    check_same({static_cast<double>(components.size()), 1. * components[0]},
               "the mask",
               compat::communicator(dof_handler));
    return components;
  }

  LocalFunction::LocalFunction(const Discretization &discretization, std::vector<double> owned)
    : d(discretization)
    , entries(std::move(owned))
  {
    if (MPI::n_mpi_processes(d.communicator) == 1)
      return;
    relevant = dealii::DoFTools::extract_locally_relevant_dofs(d.dof_handler);
    relevant->compress();
    const dealii::Utilities::MPI::NoncontiguousPartitioner partitioner(
      d.dof_handler.locally_owned_dofs(), *relevant, d.communicator);
    std::vector<double> all(relevant->n_elements());
    partitioner.export_to_ghosted_array(dealii::ArrayView<const double>(entries),
                                        dealii::ArrayView<double>(all));
    entries = std::move(all);
  }

  void
  LocalFunction::warn_of_unset_ties() const
  {
    const Geometry &geometry = *d.geometry;
    if (n_tied(d.space) == 0)
      return;
    // The squares of the tied entries, of what the ties give, and of the vertices' entries.
    std::vector<double> squares(3);
    for (std::size_t k = 0; k < geometry.owned_cells.size();
         k += 1 + geometry.owned_cells.size() / 300)
      {
        const unsigned int    c       = geometry.owned_cells[k];
        const auto           &stencil = geometry.cells[c].vertices;
        std::array<Triple, 6> unknowns;
        for (unsigned int e = 0; e < 3; ++e)
          if (stencil[3 + e] != none)
            {
              const unsigned int other   = geometry.iterator(c)->neighbor(e)->active_cell_index();
              const auto         indices = d.dofs(other);
              for (unsigned int i = 0; i < 9; ++i)
                if (geometry.cells[other].vertices[i / 3] == stencil[3 + e])
                  unknowns[3 + e][i % 3] = entry(indices[i]);
            }
        const auto indices = d.dofs(c);
        for (unsigned int i = 0; i < 9; ++i)
          unknowns[i / 3][i % 3] = entry(indices[i]);
        const Ordinates<double> tied =
          unknowns_from_vertices(d.space, geometry.stencil(c)).apply(unknowns);
        for (unsigned int t = 0; t < n_tied(d.space); ++t)
          if (d.space == Space::foley_opitz || stencil[3 + t] != none)
            {
              squares[0] += entry(indices[9 + t]) * entry(indices[9 + t]);
              squares[1] += tied[9 + t] * tied[9 + t];
              squares[2] += dot(unknowns[t], unknowns[t]);
            }
      }
    sum_over_ranks(squares, d.communicator);
    if (squares[0] < 1e-8 * squares[1] && squares[1] > 1e-16 * squares[2])
      warn_once("The tied unknowns of this vector were never set, so it is far from the solution. "
                "Call constraints.distribute() on it after the solve.");
  }

  Ordinates<double>
  LocalFunction::ordinates(const unsigned int cell) const
  {
    const auto            indices = d.dofs(cell);
    std::array<Triple, 6> values;
    for (unsigned int i = 0; i < n_ordinates(d.space); ++i)
      (i < 9 ? values[i / 3][i % 3] : values[i - 6][0]) = entry(indices[i]);
    return ordinates_from_unknowns(d.space, d.geometry->stencil(cell)).apply(values);
  }
} // namespace MacroFE::internal
