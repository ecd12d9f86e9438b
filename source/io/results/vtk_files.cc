#include "io/results/vtk_files.h"

#include "base/communication.h"

#include <filesystem>
#include <fstream>

namespace MacroFE::internal
{
  namespace
  {
    std::string
    in_xml(const std::string &words)
    {
      std::string result;
      for (const char c : words)
        result += c == '&' || c == '<' || c == '"' ? text("&#{};", int{c}) : std::string(1, c);
      return result;
    }

    std::string
    attributes_of(const VtuField &field)
    {
      return text(
        "type=\"Float64\" Name=\"{}{}",
        in_xml(field.name),
        field.n_components > 1 ? text(R"(" NumberOfComponents="{}")", field.n_components) : "\"");
    }

    /// Declares arrays, and later writes them, each after its length in bytes.
    class AppendedArrays
    {
    public:
      /// The numbers must last until write().
      template <typename Number>
      void
      declare(std::ostream &out, const std::string &attributes, const std::vector<Number> &numbers)
      {
        out << "<DataArray " << attributes << R"( format="appended" offset=")"
            << std::to_string(offset) << "\"/>\n";
        arrays.emplace_back(reinterpret_cast<const char *>(numbers.data()),
                            numbers.size() * sizeof(Number));
        offset += sizeof(std::uint64_t) + arrays.back().size();
      }

      void
      write(std::ostream &out) const
      {
        if (arrays.empty())
          return;
        out << "<AppendedData encoding=\"raw\">\n_";
        for (const std::string_view bytes : arrays)
          {
            const std::uint64_t size = bytes.size();
            out << std::string_view(reinterpret_cast<const char *>(&size), sizeof(size)) << bytes;
          }
        out << "\n</AppendedData>\n";
      }

    private:
      std::vector<std::string_view> arrays;
      std::uint64_t                 offset = 0;
    };

    void
    write_vtk_file(const std::string                                           &filename,
                   const char                                                  *type,
                   const std::function<void(std::ostream &, AppendedArrays &)> &body)
    {
      std::ofstream out(filename, std::ios::binary);
      out << "<?xml version=\"1.0\"?>\n<VTKFile type=\"" << type
          << R"(" version="1.0" byte_order=")"
          << (__BYTE_ORDER__ == __ORDER_BIG_ENDIAN__ ? "BigEndian" : "LittleEndian")
          << "\" header_type=\"UInt64\">\n<" << type << ">\n";
      AppendedArrays arrays;
      body(out, arrays);
      out << "</" << type << ">\n";
      arrays.write(out);
      out << "</VTKFile>\n";
      out.close();
      AssertThrow(out, Exception("Cannot write " + filename + ". Check the folder and the disk."));
    }

  } // namespace

  void
  write_vtu_part(const std::string &filename, const VtuPart &part)
  {
    constexpr std::uint8_t          lagrange_triangle = 69;
    const std::vector<std::uint8_t> types(part.connectivity.size() / 10, lagrange_triangle);
    std::vector<std::uint32_t>      ends(types.size());
    for (std::size_t k = 0; k < ends.size(); ++k)
      ends[k] = 10 * (k + 1);

    write_vtk_file(filename, "UnstructuredGrid", [&](std::ostream &out, AppendedArrays &arrays) {
      const auto declare = [&](const VtuField &field) {
        arrays.declare(out, attributes_of(field), field.values);
      };
      out << "<Piece NumberOfPoints=\"" << std::to_string(part.points.values.size() / 3)
          << "\" NumberOfCells=\"" << std::to_string(types.size()) << "\">\n<Points>\n";
      declare(part.points);
      out << "</Points>\n<Cells>\n";
      arrays.declare(out, R"(type="Int32" Name="connectivity")", part.connectivity);
      arrays.declare(out, R"(type="Int32" Name="offsets")", ends);
      arrays.declare(out, R"(type="UInt8" Name="types")", types);
      out << "</Cells>\n<PointData Scalars=\"solution\">\n";
      std::for_each(part.point_fields.begin(), part.point_fields.end(), declare);
      out << "</PointData>\n<CellData>\n";
      std::for_each(part.cell_fields.begin(), part.cell_fields.end(), declare);
      out << "</CellData>\n</Piece>\n";
    });
  }

  void
  write_vtu_index(const std::string              &filename,
                  const VtuPart                  &any,
                  const std::vector<std::string> &parts)
  {
    write_vtk_file(filename, "PUnstructuredGrid", [&](std::ostream &out, AppendedArrays &) {
      const auto list = [&out](const std::vector<VtuField> &fields) {
        for (const VtuField &field : fields)
          out << "<PDataArray " << attributes_of(field) << "/>\n";
      };
      out << "<PPoints>\n";
      list({{any.points.name, 3}});
      out << "</PPoints>\n<PPointData Scalars=\"solution\">\n";
      list(any.point_fields);
      out << "</PPointData>\n<PCellData>\n";
      list(any.cell_fields);
      out << "</PCellData>\n";
      for (const std::string &name : parts)
        out << "<Piece Source=\"" << in_xml(std::filesystem::path(name).filename().string())
            << "\"/>\n";
    });
  }
} // namespace MacroFE::internal
