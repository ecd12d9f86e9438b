#pragma once

#include "dofs/boundary_constraints.h"
#include "forms/assembler.h"
#include "grid/components.h"

#include <macrofe/problems/result.h>

// What every equation is checked for, on every kind of domain. Calls are collective unless they
// say otherwise.
namespace MacroFE::internal
{
  /// Throws unless the element suits the form. Does not communicate.
  void
  check_fields(const WeakForm &form, const Discretization &d, std::size_t n_components);

  /// Throws unless the space and the material allow a plate.
  void
  check_plate(const Discretization &d, double stiffness, double poisson_ratio);

  /// Throws for a cell that is too flat beside its neighbours for a form of this order.
  void
  check_flat_cells(const Geometry &geometry, unsigned int order);

  /// Throws unless each side exists, and its conditions make sense there.
  void
  check_sides(const Setting &setting, const Arguments &arguments);

  /// Of a map that is not C1, under a fourth-order form.
  void
  warn_of_kinks(const Discretization &d, std::vector<std::string> &warnings);

  /// Of walls along which the gradient of a second-order field should jump, and cannot.
  void
  warn_of_closed_walls(const Setting &setting, std::vector<std::string> &warnings);

  /// Of supports that a fourth-order field may not feel as the user means them.
  void
  warn_of_supports(const Setting &setting, unsigned int f, std::vector<std::string> &warnings);

  /// Throws if supports of a fourth-order field that meet, or a point support and the side that
  /// it lies on, give different values.
  void
  check_supports_agree(const Setting &setting, const BoundaryConstraints &boundary);

  /// If a finer rule gives another total for a source that names no jumps.
  void
  warn_of_sharp_source(const Setting &setting, unsigned int f, std::vector<std::string> &warnings);

  /// If the bounds of a formula show a peak that the cells' samples miss. Tells whether they do.
  bool
  warn_of_hidden_source(const Setting &setting, unsigned int f, Result &result);

  void
  warn_of_hidden_coefficients(const Setting &setting, Result &result);

  /// The owned cells at gaps and holes that the mesh does not resolve.
  struct NarrowPlaces
  {
    explicit NarrowPlaces(const Setting &setting);

    /// Warns, and adds to Result::unresolved_cells, if the solution feels them; and tells whether.
    /// A field's
    /// @p coupled_sizes keep it from being judged by itself where it is nearly zero.
    bool
    warn(const Arguments           &arguments,
         const std::vector<double> &coupled_sizes,
         Result                    &result) const;

    const Setting               &setting;
    std::vector<Domain::Narrows> places;
    std::vector<unsigned int>    cells;

    /// On any rank.
    bool exist;
  };

  /// The components of the mesh, of which periodic sides may join several.
  Components
  components_of(const BoundaryConstraints &boundary);

  /// For each component of the mesh, the fields that can move there without any force: by a
  /// constant, or by a plane.
  std::vector<std::vector<unsigned int>>
  loose_fields(const Setting                         &setting,
               const Arguments                       &arguments,
               const std::deque<BoundaryConstraints> &boundaries,
               const Components                      &components);

  /// Throws unless there are none.
  void
  check_is_held(const Setting                                &setting,
                const std::vector<std::vector<unsigned int>> &loose,
                bool                                          may_have_mass = false);
} // namespace MacroFE::internal
