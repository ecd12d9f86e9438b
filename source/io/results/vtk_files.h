#pragma once

#include <cstdint>
#include <string>
#include <vector>

// VTK's XML files of cubic Lagrange triangles.
namespace MacroFE::internal
{
  struct VtuField
  {
    std::string         name;
    unsigned int        n_components = 1;
    std::vector<double> values       = {};
  };

  struct VtuPart
  {
    VtuField              points{"points", 3};
    std::vector<VtuField> point_fields;
    std::vector<VtuField> cell_fields;

    /// Ten points for each triangle.
    std::vector<std::uint32_t> connectivity;
  };

  /// The numbers are appended as they lie in memory, which saves a quarter against Base64.
  void
  write_vtu_part(const std::string &filename, const VtuPart &part);

  /// The file that lists @p parts, which have the fields of @p any.
  void
  write_vtu_index(const std::string              &filename,
                  const VtuPart                  &any,
                  const std::vector<std::string> &parts);
} // namespace MacroFE::internal
