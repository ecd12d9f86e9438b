#include "fe/habits.h"

#include "base/warnings.h"

#include <map>
#include <mutex>

namespace MacroFE::internal
{
  namespace
  {
    /// An element cannot see the FESystem that holds it, nor the mask of a call.
    struct FaceUse
    {
      bool is_equated = false;

      /// Its DoFHandler is known to have no other kind of element, to which a mask might apply.
      bool is_alone = false;
    };

    void
    change_use(const FE_Macro *fe, void (*change)(FaceUse &))
    {
      static std::mutex                          mutex;
      static std::map<const FE_Macro *, FaceUse> uses;
      std::unique_lock                           lock(mutex);
      FaceUse                                   &use = uses[fe];
      change(use);
      const bool is_wrong = use.is_alone && std::exchange(use.is_equated, false);
      lock.unlock();
      if (is_wrong)
        warn_of_equated_faces();
    }

    thread_local const FE_Macro *has_passed_face = nullptr;
  } // namespace

  void
  notice_cell_rule(const dealii::Quadrature<2> &rule, const dealii::UpdateFlags flags)
  {
    if ((flags & dealii::update_JxW_values) == 0 ||
        (flags & (dealii::update_values | dealii::update_gradients | dealii::update_hessians)) == 0)
      return;
    // The smallest barycentric coordinate is linear on each piece, and its integral is 1/18.
    double area     = 0;
    double integral = 0;
    for (unsigned int q = 0; q < rule.size(); ++q)
      {
        const dealii::Point<2> &p = rule.point(q);
        area += rule.weight(q);
        integral += rule.weight(q) * std::min({p[0], p[1], 1 - p[0] - p[1]});
      }
    const bool is_for_triangles =
      std::abs(area - 0.5) < 1e-13 && std::abs(integral - 1. / 18) > 1e-7;
    if (is_for_triangles || (rule.is_tensor_product() && std::abs(area - 1) < 1e-13))
      warn_once("FE_CloughTocher is a cubic on each third of a cell, and this quadrature ignores "
                "that, as QGaussSimplex does. A solution's error then stays near 1e-3 on every "
                "mesh. Take fe.quadrature(degree).");
  }

  void
  notice_face_flags(const dealii::UpdateFlags flags)
  {
    const auto wanted = dealii::update_gradients | dealii::update_normal_vectors;
    const auto others = dealii::update_values | dealii::update_hessians |
                        dealii::update_JxW_values | dealii::update_quadrature_points;
    if ((flags & (wanted | others)) == wanted)
      warn_once("The gradients of FE_CloughTocher do not jump, so KellyErrorEstimator gives zero. "
                "If that is the caller, take MacroFE::estimate_error().");
  }

  void
  warn_of_equated_faces()
  {
    warn_once("The unknowns of two faces are not values, and equating them is wrong by tens of "
              "percent. In place of DoFTools::make_periodicity_constraints(), take "
              "BoundaryConditions::set_periodic().");
  }

  void
  notice_face_index(const FE_Macro &fe, const unsigned int index, const unsigned int face)
  {
    if (&fe == has_passed_face && face == 0 && index == 0)
      change_use(&fe, [](FaceUse &use) { use.is_equated = true; });
    has_passed_face = face == 0 && index + 1 == fe.n_dofs_per_face() ? &fe : nullptr;
  }

  void
  notice_copy(const FE_Macro &copy)
  {
    has_passed_face = nullptr;
    change_use(&copy, [](FaceUse &use) { use = {}; });
  }

  void
  notice_only_macro_elements(const FE_Macro &fe)
  {
    change_use(&fe, [](FaceUse &use) { use.is_alone = true; });
  }
} // namespace MacroFE::internal
