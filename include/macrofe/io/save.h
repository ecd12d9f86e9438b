#pragma once

#include <macrofe/dofs/interpolate.h>
#include <macrofe/dofs/vector.h>
#include <macrofe/fe/mapping_macro.h>
#include <macrofe/grid/outline.h>

#include <deal.II/dofs/dof_tools.h>

#include <map>
#include <optional>

namespace MacroFE
{
  /// What save() stores beside the mesh and the function. Nothing is owned.
  /// @code
  /// save("ring.macrofe", dof_handler, result.solution, {&mapping});
  /// @endcode
  struct SaveOptions
  {
    /// Stored if it is a MappingMacro.
    const dealii::Mapping<2> *mapping = nullptr;

    /// The outline of an immersed problem.
    const Outline *domain = nullptr;

    /// Any named, finite numbers that belong to the solution, such as its time. Rank 0's are saved.
    std::map<std::string, double> attributes = {};

    /// The components to save, which must be macro-elements.
    dealii::ComponentMask mask = {};

    /// The function's derivative in time, for TimeOptions::restart.
    const SolutionVector *rate = nullptr;
  };

  /// What a saved solution holds.
  /// @code
  /// if (inspect_saved("ring.macrofe", MPI_COMM_WORLD).has_mapping)
  ///   mapping = load_mapping("ring.macrofe", dof_handler).clone();
  /// @endcode
  struct SavedContents
  {
    /// One for each component: `zienkiewicz`, `foley-opitz` or `clough-tocher`.
    std::vector<std::string> elements;

    /// Round the unmapped mesh.
    dealii::BoundingBox<2> box;

    bool                   has_mapping = false;
    std::optional<Outline> domain;

    std::map<std::string, double> attributes = {};

    /// See SaveOptions::rate.
    bool has_rate = false;
  };

  namespace internal
  {
    void
    save_entries(const std::string           &filename,
                 const dealii::DoFHandler<2> &dof_handler,
                 const std::vector<double>   &owned,
                 const SaveOptions           &options);

    std::vector<double>
    load_entries(const std::string           &filename,
                 const dealii::DoFHandler<2> &dof_handler,
                 Target                       target,
                 bool                         is_rate = false);
  } // namespace internal

  /// Writes the mesh, with its ids and curves, and a function of a macro-element or an FESystem of
  /// them, in the format of doc/files.md. No rank holds it all. An earlier file of that name stays
  /// whole until the new one is complete. Collective.
  /// @code
  /// save("state.macrofe", dof_handler, u);
  /// // Later, on any number of ranks:
  /// load_mesh("state.macrofe", triangulation);
  /// dof_handler.distribute_dofs(FE_CloughTocher(triangulation));
  /// u.reinit(dof_handler.locally_owned_dofs(), relevant, MPI_COMM_WORLD);
  /// load("state.macrofe", dof_handler, u);
  /// @endcode
  template <typename VectorType>
  void
  save(const std::string           &filename,
       const dealii::DoFHandler<2> &dof_handler,
       const VectorType            &vector,
       const SaveOptions           &options = {})
  {
    internal::save_entries(
      filename, dof_handler, internal::owned_entries(dof_handler, vector), options);
  }

  /// Fills a fully distributed, shared or serial triangulation with the saved mesh. Like the calls
  /// below, it refuses a damaged file and one of a later format. Collective.
  void
  load_mesh(const std::string &filename, dealii::Triangulation<2> &triangulation);

  /// Sets @p vector to the saved function, exactly to rounding. The mesh must have the saved cells,
  /// in any order and on any ranks, and the element the same kinds. A vector of size zero is
  /// resized if it is a SolutionVector. With a @p mask, the saved components go to those, and the
  /// others stay. Collective.
  template <typename VectorType>
  void
  load(const std::string           &filename,
       const dealii::DoFHandler<2> &dof_handler,
       VectorType                  &vector,
       const dealii::ComponentMask &mask = {})
  {
    const std::vector<double> entries =
      internal::load_entries(filename, dof_handler, {dof_handler, vector, mask});
    if constexpr (internal::is_partitioned<VectorType>)
      if (vector.size() == 0)
        vector.reinit(dof_handler.locally_owned_dofs(),
                      dealii::DoFTools::extract_locally_relevant_dofs(dof_handler),
                      internal::compat::communicator(dof_handler));
    internal::set_owned_entries(dof_handler, entries, vector);
  }

  /// The mapping of SaveOptions, on a mesh with the saved cells. Collective.
  MappingMacro
  load_mapping(const std::string &filename, const dealii::DoFHandler<2> &dof_handler);

  /// Reads no cell. Collective.
  SavedContents
  inspect_saved(const std::string &filename, MPI_Comm communicator);
} // namespace MacroFE
