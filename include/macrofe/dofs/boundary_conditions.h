#pragma once

#include <deal.II/base/function.h>
#include <deal.II/fe/component_mask.h>

#include <map>
#include <memory>
#include <optional>
#include <type_traits>
#include <vector>

namespace MacroFE
{
  class BoundaryConditions;

  namespace internal
  {
    /// A function that is borrowed if it has a name, and kept if it is a temporary.
    class FunctionHandle
    {
    public:
      template <
        typename Given,
        typename = std::enable_if_t<std::is_base_of_v<dealii::Function<2>, std::decay_t<Given>>>>
      FunctionHandle(Given &&given) // NOLINT(bugprone-forwarding-reference-overload)
      {
        if constexpr (std::is_lvalue_reference_v<Given>)
          function = {std::shared_ptr<void>(), &given};
        else
          function = std::make_shared<std::decay_t<Given>>(std::forward<Given>(given));
      }

      std::shared_ptr<const dealii::Function<2>> function;
    };

    struct Condition
    {
      dealii::types::boundary_id                 id;
      std::shared_ptr<const dealii::Function<2>> data;
      dealii::ComponentMask                      mask;
      bool                                       clamped;
      /// Without data, the side is glued to this one, or else a mirror line.
      std::optional<dealii::types::boundary_id> partner = {};
    };

    /// A normal value for the component #first and the next. It replaces what the conditions before
    /// #position say of those on its side.
    struct Roller
    {
      std::shared_ptr<const dealii::Function<2>> data;
      unsigned int                               first;
      std::size_t                                position;
    };

    using RollersBySide = std::multimap<dealii::types::boundary_id, Roller>;

    /// What the two banks of an interface share of a component.
    enum class Join
    {
      everything,
      value,
      nothing
    };

    /// How the components are joined across interfaces and periodic sides.
    struct Joins
    {
      Join                         usual = Join::everything;
      std::map<unsigned int, Join> special;

      /// The first component of each vector.
      std::vector<unsigned int> vectors;

      /// The walls that part a component as a mirror line does, but fix nothing.
      std::vector<std::pair<dealii::types::boundary_id, unsigned int>> parted;
    };

    const Joins &
    joins_of(const BoundaryConditions &conditions);

    Joins &
    joins_of(BoundaryConditions &conditions);

    const std::vector<Condition> &
    conditions_of(const BoundaryConditions &conditions);

    const RollersBySide &
    rollers_of(const BoundaryConditions &conditions);

    void
    add_condition(BoundaryConditions &conditions, Condition condition);

    /// Throws unless each function and mask fits an element with so many components.
    void
    check_components(const BoundaryConditions &conditions, unsigned int n_components);

    /// The last one that was set on a side for a component; null if there is none.
    const Condition *
    last_condition(const BoundaryConditions  &conditions,
                   dealii::types::boundary_id id,
                   unsigned int               component);
  } // namespace internal

  /// The essential boundary conditions of a problem, for sides of any direction.
  ///
  /// Values are imposed by L2 projection along the boundary of the unmapped mesh. Each function
  /// is a `Function<2>` of the real position. A named one must outlive this object; a temporary
  /// is kept. A CondensedSystem takes the data as they are at each solve.
  /// In an FESystem it is scalar or has the system's components. A later condition on
  /// the same side and component replaces an earlier one.
  /// @code
  /// BoundaryConditions conditions;
  /// conditions.set_clamped(0, Functions::ZeroFunction<2>());
  /// conditions.set_value(1, g);
  /// make_constraints(mapping, dof_handler, conditions, constraints);
  /// @endcode
  class BoundaryConditions
  {
  public:
    /// The solution equals @p g on a side: a Dirichlet or simply supported one.
    void
    set_value(const dealii::types::boundary_id id,
              const internal::FunctionHandle  &g,
              const dealii::ComponentMask     &mask = {})
    {
      add({id, g.function, mask, false});
    }

    /// The solution has the value and the normal derivative of @p g on a side. With S1 and S2,
    /// the derivative holds at the vertices only. Where that contradicts the values along the other
    /// side of a corner, as in a driven cavity, the values hold, and a warning says so.
    void
    set_clamped(const dealii::types::boundary_id id,
                const internal::FunctionHandle  &g,
                const dealii::ComponentMask     &mask = {})
    {
      add({id, g.function, mask, true});
    }

    /// The normal derivative is zero on a side, and the value is free: a mirror line, a guided
    /// edge, or no flux in a fourth-order problem. With S1 and S2, it holds at the vertices only.
    void
    set_symmetry(const dealii::types::boundary_id id, const dealii::ComponentMask &mask = {})
    {
      add({id, nullptr, mask, false});
    }

    /// The vector u of the component @p first_component and the next has n . u = @p g on a straight
    /// side of any direction, with n the outward unit normal: a roller, or slip. @p g is scalar.
    /// Where two such sides meet, both hold. A value on a neighbouring side comes first. Edges that
    /// turn by less than a degree are one side.
    void
    set_normal_value(dealii::types::boundary_id      id,
                     const internal::FunctionHandle &g,
                     unsigned int                    first_component = 0);

    /// Glues two sides, as smoothly as the element is within the mesh. Their edges must match under
    /// a translation or a turn, as in a sector of a ring, or meet under the mapping.
    /// Each component is periodic on its own, but see set_vector().
    void
    set_periodic(dealii::types::boundary_id   id,
                 dealii::types::boundary_id   other_id,
                 const dealii::ComponentMask &mask = {});

    /// The component @p first_component and the next are a vector of a second-order problem, which
    /// turns where periodic sides do.
    void
    set_vector(const unsigned int first_component)
    {
      joins.vectors.push_back(first_component);
    }

    /// Lets the components of a second-order problem kink at interfaces and periodic sides; see
    /// open_interfaces(). Without this they are as smooth there as the element, and only their
    /// curvature jumps freely, which suits a fourth-order problem.
    void
    allow_kinks(const dealii::ComponentMask &mask = {});

    /// Takes the boundary as smooth where it turns by less than @p degrees, which lies in
    /// [0, 180). At such a corner only the value and the averaged tangential derivative are
    /// fixed, so a polygon that stands for a curve does not lock. A second-order problem then
    /// needs add_nitsche_terms(). The default, 0, takes the polygon literally.
    void
    set_corner_angle(double degrees);

    /// The same conditions with zero for all data: those of an update in Newton's method.
    BoundaryConditions
    with_zero_data() const;

    /// The angle in degrees.
    double
    get_corner_angle() const
    {
      return corner_angle;
    }

  private:
    void
    add(internal::Condition condition);

    std::vector<internal::Condition> conditions;

    internal::RollersBySide rollers;

    /// Where the conditions of each side stand.
    std::map<dealii::types::boundary_id, std::vector<std::size_t>> positions;

    /// By the sizes of its mask and its function, where the first such condition stands.
    std::map<std::pair<unsigned int, unsigned int>, std::size_t> shapes;

    double corner_angle = 0;

    internal::Joins joins;

    friend const internal::Joins &
    internal::joins_of(const BoundaryConditions &);
    friend internal::Joins &
    internal::joins_of(BoundaryConditions &);
    friend const std::vector<internal::Condition> &
    internal::conditions_of(const BoundaryConditions &);
    friend const internal::RollersBySide &
    internal::rollers_of(const BoundaryConditions &);
    friend void
    internal::add_condition(BoundaryConditions &, internal::Condition);
    friend void
    internal::check_components(const BoundaryConditions &, unsigned int);
    friend const internal::Condition *
    internal::last_condition(const BoundaryConditions &, dealii::types::boundary_id, unsigned int);
  };
} // namespace MacroFE
