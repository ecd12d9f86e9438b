#pragma once

#include "expression/function.h"

#include <macrofe/problems/plate.h>

namespace MacroFE::internal
{
  /// The density of a plate's bending energy. If it @p is_checked, a coefficient throws where it
  /// makes no sense.
  Expression
  bending_energy(const PlateProblem &problem, bool is_checked);

  /// Mxx, Mxy and Myy.
  using Moments = std::array<double, 3>;

  /// What turns a plate's second derivatives into its moments: the second derivatives of its
  /// energy.
  class Rigidity
  {
  public:
    explicit Rigidity(const PlateProblem &problem);

    struct Matrix
    {
      /// From w_xx, w_xy and w_yy.
      Moments
      times(const double *second) const
      {
        Moments moments{};
        for (unsigned int k = 0; k < 9; ++k)
          moments[k / 3] += entries[k] * second[k % 3];
        return moments;
      }

      std::array<double, 9> entries{};
    };

    Matrix
    at(const Point &p) const;

    bool is_constant = true;

  private:
    Tape   tape;
    Matrix constant;
  };
} // namespace MacroFE::internal
