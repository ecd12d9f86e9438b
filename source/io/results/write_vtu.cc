#include "base/stage.h"
#include "problems/common.h"

#include <macrofe/dofs/evaluator.h>
#include <macrofe/io/write_vtu.h>
#include <macrofe/problems/plate.h>

#include <filesystem>
#include <fstream>

namespace MacroFE::internal
{
  namespace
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
    };

    /// The unit points of a cubic Lagrange triangle, in VTK's order: the corners, two nodes along
    /// each edge, the centre.
    using Nodes = std::array<Point, 10>;

    template <typename Place>
    Nodes
    nodes_of(const Place &place)
    {
      Nodes nodes = {
        {{0, 0}, {3, 0}, {0, 3}, {1, 0}, {2, 0}, {2, 1}, {1, 2}, {0, 2}, {0, 1}, {1, 1}}};
      for (Point &node : nodes)
        node = place(node / 3);
      return nodes;
    }

    std::vector<Nodes>
    triangles_of(const Domain &domain, const Space space, const unsigned int cell)
    {
      std::vector<Nodes> triangles;
      const auto         add = [&triangles](const Triangle &t) {
        if (determinant(t) > 1e-9)
          triangles.push_back(nodes_of([&t](const Point &p) { return point_in(t, p); }));
      };
      if (!domain.is_cut(cell))
        for (unsigned int piece = 0; piece < n_pieces(space); ++piece)
          add(piece_corners(space, piece));
      else
        for (const Domain::Region &region : domain.regions(cell, 2e-3))
          if (region.curve)
            triangles.push_back(nodes_of([&region](const Point &p) {
              return region.at(p[0] + p[1], p[1] == 0 ? 0 : p[1] / (p[0] + p[1])).first;
            }));
          else
            {
              add({{region.first[0], region.second[0], region.second[1]}});
              add({{region.first[0], region.second[1], region.first[1]}});
            }
      return triangles;
    }

    /// The same contents, with every field in one of the two lists.
    VtuContents
    with_named_fields(VtuContents contents, const std::size_t n_cells)
    {
      auto &fields = contents.point_fields;
      if (contents.plate_stiffness)
        for (const DerivedField &field :
             plate_moments(*contents.plate_stiffness, contents.poisson_ratio))
          fields.push_back(field);
      if (const auto *exact = contents.exact)
        fields.insert(fields.begin(), {"error", [exact](const SolutionPoint &u) {
                                         return u.value - exact->value(u.position);
                                       }});
      if (contents.indicators != nullptr)
        contents.cell_fields.emplace_back("estimate", contents.indicators);

      std::set<std::string> names = {"", "points", "solution", "gradient", "rank"};
      const auto            check = [&names](const std::string &name, const bool has_values) {
        AssertThrow(
          names.insert(name).second && has_values,
          ExcBadInput(
            "The field '" + name +
            "' needs a name of its own, and a function or a value for each active cell."));
      };
      for (const DerivedField &field : fields)
        check(field.name, field.value != nullptr);
      for (const auto &[name, function] : contents.functions)
        check(name, function != nullptr);
      for (const auto &[name, values] : contents.cell_fields)
        check(name, values != nullptr && values->size() >= n_cells);
      return contents;
    }

    VtuPart
    sample_pieces(const Discretization             &d,
                  const Domain                     &domain,
                  const LocalFunction              &solution,
                  const std::vector<LocalFunction> &others,
                  const VtuContents                &contents)
    {
      VtuPart out;
      out.point_fields = {{"solution"}, {"gradient", 3}};
      out.cell_fields  = {{"rank"}};
      for (const DerivedField &field : contents.point_fields)
        out.point_fields.push_back({field.name});
      for (const auto &field : contents.functions)
        out.point_fields.push_back({field.first});
      for (const auto &field : contents.cell_fields)
        out.cell_fields.push_back({field.first});
      const bool needs_hessian = contents.point_fields.size() > (contents.exact != nullptr ? 1 : 0);

      const std::size_t n_nodes = 10 * n_pieces(d.space) * d.geometry->owned_cells.size();
      out.points.values.reserve(3 * n_nodes);
      for (VtuField &field : out.point_fields)
        field.values.reserve(field.n_components * n_nodes);

      const auto add_node =
        [&](const unsigned int c, const auto &spline, const Point &unit, const Point &centre) {
          SolutionPoint u{d.position(c, unit),
                          spline.value(unit),
                          d.real_gradient(c, unit, spline.slopes(unit)),
                          {}};
          if (needs_hessian)
            u.hessian = Chart(d, c, unit, 2, centre).jet(spline).hessian;
          auto &gradients = out.point_fields[1].values;
          out.points.values.insert(out.points.values.end(), {u.position[0], u.position[1], 0});
          out.point_fields[0].values.push_back(u.value);
          gradients.insert(gradients.end(), {u.gradient[0], u.gradient[1], 0});
          for (std::size_t k = 0; k < contents.point_fields.size(); ++k)
            out.point_fields[2 + k].values.push_back(contents.point_fields[k].value(u));
        };
      const Stage stage("sampling");
      for (const unsigned int c : d.geometry->owned_cells)
        {
          stage.reach(c, d.geometry->cells.size());
          const auto spline = solution.on(c);
          for (const Nodes &nodes : triangles_of(domain, d.space, c))
            {
              for (const Point &node : nodes)
                add_node(c, spline, node, nodes.back());
              for (std::size_t k = 0; k < others.size(); ++k)
                {
                  const auto other = others[k].on(c);
                  for (const Point &node : nodes)
                    out.point_fields[2 + contents.point_fields.size() + k].values.push_back(
                      other.value(node));
                }
              out.cell_fields[0].values.push_back(d.geometry->rank);
              for (std::size_t k = 0; k < contents.cell_fields.size(); ++k)
                out.cell_fields[1 + k].values.push_back((*contents.cell_fields[k].second)[c]);
            }
        }
      return out;
    }

    /// deal.II's encode_base64() would take longer than the solve.
    std::string
    in_base64(std::vector<unsigned char> bytes)
    {
      constexpr std::string_view digits =
        "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
      const std::size_t n_missing = (3 - bytes.size() % 3) % 3;
      bytes.resize(bytes.size() + n_missing);
      std::string result(bytes.size() / 3 * 4, '=');
      char       *out = result.data();
      for (const unsigned char *in = bytes.data(), *end = in + bytes.size(); in != end; in += 3)
        {
          const unsigned int bits = (in[0] << 16U) | (in[1] << 8U) | in[2];
          for (unsigned int k = 0; k < 4; ++k)
            *out++ = digits[(bits >> (18 - 6 * k)) & 63U];
        }
      std::fill_n(out - n_missing, n_missing, '=');
      return result;
    }

    /// The length in bytes and then the numbers, in Base64.
    template <typename Number>
    void
    write_array(std::ostream              &out,
                const std::string         &attributes,
                const std::vector<Number> &numbers)
    {
      out << "<DataArray " << attributes << " format=\"binary\">";
      const std::uint64_t        size   = numbers.size() * sizeof(Number);
      const auto                *header = reinterpret_cast<const unsigned char *>(&size);
      const auto                *bytes  = reinterpret_cast<const unsigned char *>(numbers.data());
      std::vector<unsigned char> chunk(header, header + sizeof(size));
      for (std::size_t done = 0; !chunk.empty() || done < size; chunk.clear())
        {
          const std::size_t count = std::min<std::size_t>(300'000 - chunk.size(), size - done);
          chunk.insert(chunk.end(), bytes + done, bytes + done + count);
          done += count;
          out << in_base64(chunk);
        }
      out << "</DataArray>\n";
    }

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
      return text("type=\"Float64\" Name=\"{}{}",
                  in_xml(field.name),
                  field.n_components > 1 ? R"(" NumberOfComponents="3")" : "\"");
    }

    void
    write_vtk_file(const std::string                         &filename,
                   const char                                *type,
                   const std::function<void(std::ostream &)> &body)
    {
      std::ofstream out(filename, std::ios::binary);
      out << "<?xml version=\"1.0\"?>\n<VTKFile type=\"" << type
          << R"(" version="1.0" byte_order=")"
          << (__BYTE_ORDER__ == __ORDER_BIG_ENDIAN__ ? "BigEndian" : "LittleEndian")
          << "\" header_type=\"UInt64\">\n<" << type << ">\n";
      body(out);
      out << "</" << type << ">\n</VTKFile>\n";
      out.close();
      AssertThrow(out, Exception("Cannot write " + filename + ". Check the folder and the disk."));
    }

    void
    write_part(std::ostream &out, const VtuPart &part)
    {
      const std::size_t n_cells = part.cell_fields[0].values.size();
      out << "<Piece NumberOfPoints=\"" << 10 * n_cells << "\" NumberOfCells=\"" << n_cells
          << "\">\n<Points>\n";
      write_array(out, attributes_of(part.points), part.points.values);

      out << "</Points>\n<Cells>\n";
      std::vector<std::int64_t> indices(10 * n_cells);
      std::iota(indices.begin(), indices.end(), 0);
      write_array(out, R"(type="Int64" Name="connectivity")", indices);
      indices.resize(n_cells);
      for (std::int64_t &index : indices)
        index = 10 * (index + 1);
      write_array(out, R"(type="Int64" Name="offsets")", indices);
      constexpr std::uint8_t lagrange_triangle = 69;
      write_array(out, R"(type="UInt8" Name="types")", std::vector(n_cells, lagrange_triangle));

      out << "</Cells>\n<PointData Scalars=\"solution\">\n";
      for (const VtuField &field : part.point_fields)
        write_array(out, attributes_of(field), field.values);
      out << "</PointData>\n<CellData>\n";
      for (const VtuField &field : part.cell_fields)
        write_array(out, attributes_of(field), field.values);
      out << "</CellData>\n</Piece>\n";
    }

    void
    write_index(std::ostream &out, const VtuPart &part, const std::vector<std::string> &parts)
    {
      const auto list = [&out](const std::vector<VtuField> &fields) {
        for (const VtuField &field : fields)
          out << "<PDataArray " << attributes_of(field) << "/>\n";
      };
      out << "<PPoints>\n";
      list({{part.points.name, 3}});
      out << "</PPoints>\n<PPointData Scalars=\"solution\">\n";
      list(part.point_fields);
      out << "</PPointData>\n<PCellData>\n";
      list(part.cell_fields);
      out << "</PCellData>\n";
      for (const std::string &name : parts)
        out << "<Piece Source=\"" << in_xml(std::filesystem::path(name).filename().string())
            << "\"/>\n";
    }
  } // namespace
} // namespace MacroFE::internal

namespace MacroFE
{
  std::string
  write_vtu(const dealii::Mapping<2>    &mapping,
            const dealii::DoFHandler<2> &dof_handler,
            const SolutionVector        &solution,
            const std::string           &stem,
            const VtuContents           &contents)
  {
    const internal::Discretization d(mapping, dof_handler);
    const internal::Domain         domain = checked_domain(d, contents.domain, false);
    const internal::LocalFunction  function(d, internal::owned_entries(dof_handler, solution));
    function.warn_of_unset_ties();
    internal::check_same(
      {static_cast<double>(contents.functions.size())}, "the number of functions", d.communicator);
    std::vector<internal::LocalFunction> others;
    for (const auto &field : contents.functions)
      others.emplace_back(
        d,
        internal::owned_entries(dof_handler, field.second != nullptr ? *field.second : solution));
    // Callers may count on this for a copied vector.
    solution.update_ghost_values();
    const bool parallel  = internal::MPI::n_mpi_processes(d.communicator) > 1;
    const auto part_name = [&](const unsigned int rank) {
      return parallel ? internal::text("{}.{}.vtu", stem, rank) : stem + ".vtu";
    };

    internal::VtuPart         part;
    std::vector<unsigned int> writers;
    internal::collectively(d.communicator, [&] {
      part =
        internal::sample_pieces(d,
                                domain,
                                function,
                                others,
                                internal::with_named_fields(contents, d.geometry->cells.size()));
      if (parallel && part.points.values.empty())
        return;
      writers = {d.geometry->rank};
      internal::write_vtk_file(
        part_name(d.geometry->rank), "UnstructuredGrid", [&](auto &out) { write_part(out, part); });
    });
    if (!parallel)
      return part_name(0);

    std::vector<std::string> parts;
    for (const unsigned int rank : internal::gather_all(writers, d.communicator))
      parts.push_back(part_name(rank));
    internal::collectively(d.communicator, [&] {
      if (d.geometry->rank == 0)
        internal::write_vtk_file(
          stem + ".pvtu", "PUnstructuredGrid", [&](auto &out) { write_index(out, part, parts); });
    });
    return stem + ".pvtu";
  }
} // namespace MacroFE
