#pragma once

#include <macrofe/grid/interfaces.h>

namespace MacroFE::Program
{
  using RegionNames = std::map<std::string, std::vector<dealii::types::material_id>>;

  /// The regions of a mesh file, as expressions have them.
  class Regions
  {
  public:
    /// @p known with the meaning of each in(...). Collective.
    std::map<std::string, Expression>
    added_to(std::map<std::string, Expression> known) const;

    /// Whether the position tells the region.
    bool
    are_placed() const
    {
      return names.empty() || make_function;
    }

    /// Whether any expression has had one.
    bool
    are_used() const
    {
      return has_been_asked;
    }

    /// A condition that holds in the regions of a list; empty unless all of its items are such.
    std::string
    condition_of(const std::string &list) const;

    /// Turns entries 'where: expression' into one expression, and leaves any other text. Throws if
    /// they leave a region out, unless that @p may_be_zero.
    std::string
    as_expression(const std::string &entries, bool may_be_zero) const;

    /// What a saved solution keeps of the names, and the inverse of that.
    void
    save(std::map<std::string, double> &attributes) const;

    void
    restore(const std::map<std::string, double> &attributes);

    RegionNames names;

    /// Whether some cells are in none of them.
    bool leave_cells = false;

    /// If not empty, it makes the mesh's region_function().
    std::function<std::shared_ptr<const dealii::Function<2>>()> make_function;

  private:
    /// Null if there is none of this name.
    const RegionNames::value_type *
    find(const std::string &item) const;

    mutable std::shared_ptr<const dealii::Function<2>> function;
    mutable bool                                       has_been_asked = false;
  };

  /// Whether an expression has in(...).
  bool
  has_region(const std::string &expression);
} // namespace MacroFE::Program
