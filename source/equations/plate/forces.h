#pragma once

#include "equations/plate/rigidity.h"
#include "results/recovery.h"

#include <macrofe/problems/plate_forces.h>

struct MacroFE::PlateForces::State
{
  /// Collective.
  State(const TrueDomain &domain, const PlateProblem &problem, const SolutionVector &solution);

  struct Forces
  {
    internal::Recovery::Derivatives derivatives;
    internal::Moments               moments;
    internal::Offset                shear;
  };

  /// They last until the next call, which is quick for the same point.
  const Forces &
  at(const SolutionPoint &w);

  const TrueDomain                                               domain;
  const std::map<dealii::types::boundary_id, PlateProblem::Beam> beams;
  internal::PointSampler                                         sampler;

private:
  /// Empty if the rigidity varies within the cell.
  const std::optional<internal::Rigidity::Matrix> &
  uniform_rigidity(unsigned int cell);

  const internal::Rigidity rigidity;
  const internal::Recovery recovery;

  std::tuple<unsigned int, internal::Point, dealii::Tensor<2, 2>> last_point{
    internal::none, {}, {}};
  Forces last;

  std::pair<unsigned int, std::optional<internal::Rigidity::Matrix>> last_cell{internal::none, {}};
};
