#pragma once

#include "forms/gauge.h"
#include "schemes/projector.h"

#include <macrofe/grid/adaptive_mesh.h>

namespace MacroFE::internal
{
  /// What stands behind an AdaptiveMesh. All calls are collective.
  class Remesher
  {
  public:
    Remesher(const std::function<void(Forest &)> &fill,
             const AdaptiveMeshOptions           &options,
             MPI_Comm                             communicator);

    struct Verdict
    {
      /// The largest error that refinement can lessen, over what is allowed.
      double excess = 0;

      /// Whether a change would pay.
      bool                 is_due = false;
      AdaptiveForest::Plan plan   = {};
    };

    /// For Gauge::errors() over their tolerance. Refinement puts up with @p leniency times that.
    Verdict
    judge(const Gauge               &gauge,
          const std::vector<double> &errors,
          double                     leniency = 1,
          unsigned int               depth    = most_levels) const;

    /// Goes to the next mesh. The vectors keep the integrals of their fields
    /// times the @p factors, which are 1 if there are none.
    void
    change(const AdaptiveForest::Plan          &plan,
           const std::vector<SolutionVector *> &vectors,
           const std::vector<Expression>       &factors = {});

    /// Adapts the mesh to some functions, and returns their projections. A vector keeps its
    /// integrals as above.
    std::vector<SolutionVector>
    resolve(const std::vector<FieldSource> &sources,
            double                          tolerance,
            const std::vector<Expression>  &factors = {});

    Projector
    projector(const std::vector<Expression> &formulas = {}) const;

    /// Enough for a reentrant corner at any usual tolerance.
    static constexpr unsigned int most_levels = 14;

    const AdaptiveMeshOptions options;
    AdaptiveForest            forest;

    std::shared_ptr<const MeshLevel> level;

    /// Of all changes.
    double seconds = 0;

  private:
    void
    make_level();

    std::shared_ptr<const MeshLevel> previous;

    /// The triangles that the last plan wanted to take, but that the neighbours kept.
    double n_kept = 0;
  };

  /// Throws unless a relative tolerance makes sense, and is the same on all ranks.
  void
  check_tolerance(double tolerance, MPI_Comm communicator);

  std::set<dealii::types::boundary_id>
  ids_of(const SidePairs &pairs);

  /// What each field's error in space is measured against: its range, unless that is rounding.
  std::vector<double>
  ranges_of(const std::vector<Gauge::Extent> &extents, double tolerance);
} // namespace MacroFE::internal
