#pragma once

#include <macrofe/dofs/boundary_conditions.h>
#include <macrofe/dofs/derived_field.h>
#include <macrofe/grid/outline.h>
#include <macrofe/problems/result.h>

#include <map>

namespace MacroFE
{
  /// A load between two real points: a force for each length of the line from one to the other, or
  /// for each area of the rectangle that they span along the axes.
  /// @code
  /// plate.line_loads.push_back({{0, 1}, {4, 1}, 2.5e3});
  /// @endcode
  struct SpreadLoad
  {
    dealii::Point<2> from, to;
    double           intensity = 0;
  };

  /// The Kirchhoff plate: stiffness * laplace^2 w + foundation * w = load. Functions are of the
  /// real position, and are not owned. All ranks give the same loads and supports.
  /// @code
  /// PlateProblem plate{&load, 2.1e6, 0.2};
  /// plate.supports.set_clamped(0, Functions::ZeroFunction<2>());
  /// const Result result = solve_plate(mapping, dof_handler, plate);
  /// @endcode
  struct PlateProblem
  {
    /// A function of the real position, not owned; null for zero.
    const dealii::Function<2> *load = nullptr;

    /// The bending stiffness D.
    double stiffness = 1;

    /// Poisson's ratio nu.
    double poisson_ratio = 0.3;

    /// set_clamped() clamps a side and set_value() supports it simply. All others are free.
    BoundaryConditions supports = {};

    /// If not null, the problem is immersed: the boundary ids are this outline's, and the straight
    /// mesh must have been trimmed to it, with trim_mesh() and Outline::meets(). Not owned.
    const Outline *domain = nullptr;

    /// Forces at points. These loads and the next are integrated exactly, on any mesh.
    std::vector<std::pair<dealii::Point<2>, double>> point_loads = {};
    std::vector<SpreadLoad>                          line_loads = {}, patch_loads = {};

    /// Points anywhere in the plate at which the deflection is zero.
    std::vector<dealii::Point<2>> point_supports = {};

    /// Winkler's modulus.
    double foundation = 0;

    /// The mass for each area, in solve_vibration(). It may be zero beside beams or point masses.
    double mass = 1;

    /// If not null, each of these multiplies the number of its name, so that it varies.
    const dealii::Function<2> *stiffness_factor = nullptr, *foundation_factor = nullptr,
                              *mass_factor = nullptr;

    /// Nxx, Nyy and Nxy in solve_buckling(), with tension positive; null for zero.
    std::array<const dealii::Function<2> *, 3> membrane_forces = {};

    /// If not null, it multiplies #poisson_ratio.
    const dealii::Function<2> *poisson_factor = nullptr;

    /// The moments along the material's axes are D11 k1 + D12 k2, D12 k1 + D22 k2 and 2 D66 k12,
    /// for its curvatures k. Its first axis is turned left from x by the #angle, in degrees. Null
    /// is zero.
    struct Orthotropic
    {
      const dealii::Function<2> *d11, *d22, *d12, *d66, *angle = nullptr;
    };

    /// In place of #stiffness and #poisson_ratio.
    std::optional<Orthotropic> orthotropic = {};

    /// EI, GJ, and the mass for each length. Its axis lies in the middle surface.
    struct Beam
    {
      double bending = 0, torsion = 0, mass = 0;
    };

    /// The force for each unit of deflection, and the moment for each unit of slope; on a side, for
    /// each length, and against the slope across it.
    struct Spring
    {
      double deflection = 0, rotation = 0;
    };

    /// By the ids of sides and walls. The curvature jumps at a wall with a beam or a spring, so
    /// open_interfaces() along it. Side loads are forces for each length.
    std::map<dealii::types::boundary_id, Beam>                        beams        = {};
    std::map<dealii::types::boundary_id, Spring>                      side_springs = {};
    std::map<dealii::types::boundary_id, const dealii::Function<2> *> side_loads   = {};

    std::vector<std::pair<dealii::Point<2>, Spring>> point_springs = {};
    std::vector<std::pair<dealii::Point<2>, double>> point_masses  = {};
  };

  /// Solves for the deflection with FE_CloughTocher. Refuses the other elements, and a plate of
  /// which a connected component can move rigidly. The estimate is a residual one for the H2
  /// seminorm. A side that has a manifold follows its curve; see TrueDomain. Collective.
  Result
  solve_plate(const dealii::Mapping<2>    &mapping,
              const dealii::DoFHandler<2> &dof_handler,
              const PlateProblem          &problem,
              const Options               &options = {});

  /// The indicators of Options::estimate for any solution of that problem, by active cell index:
  /// the counterpart of KellyErrorEstimator. Collective.
  dealii::Vector<double>
  estimate_error(const dealii::Mapping<2>    &mapping,
                 const dealii::DoFHandler<2> &dof_handler,
                 const PlateProblem          &problem,
                 const SolutionVector        &solution);

  /// The fields `moment_xx`, `moment_yy` and `moment_xy`: -D ((1 - nu) hess w + nu laplace w I).
  std::vector<DerivedField>
  plate_moments(double stiffness, double poisson_ratio);

  /// The same with the problem's stiffness, which may vary.
  std::vector<DerivedField>
  plate_moments(const PlateProblem &problem);
} // namespace MacroFE
