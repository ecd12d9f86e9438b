#include <macrofe/dofs/discretization.h>
#include <macrofe/fe/push_forward.h>
#include <macrofe/grid/outline_geometry.h>
#include <macrofe/io/write_vtu.h>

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

    struct VtuPiece
    {
      VtuField              points{"points", 3};
      std::vector<VtuField> point_fields;
      std::vector<VtuField> cell_fields;
    };

    dealii::Tensor<2, 2>
    real_hessian(const Discretization     &d,
                 const unsigned int        cell,
                 const CellSpline<double> &spline,
                 const PiecePoint         &at,
                 const Point              &unit,
                 const Offset             &gradient)
    {
      const auto [a, b] = d.axes(cell, unit);
      const dealii::Tensor<2, 2> inverse =
        invert(dealii::Tensor<2, 2>({{a[0], b[0]}, {a[1], b[1]}}));
      const auto second = [&](const unsigned int k) {
        const unsigned int n_y = k - derivative_index(2, 0);
        return spline.derivative(at, 2, n_y) -
               (d.curved != nullptr ? gradient * d.curved->on(cell).derivative(at, 2, n_y) : 0);
      };
      return push_forward(derivative_tensor<2>(second), inverse, inverse);
    }

    void
    add_node(VtuPiece                 &out,
             const Discretization     &d,
             const VtuContents        &contents,
             const unsigned int        cell,
             const CellSpline<double> &spline,
             const unsigned int        piece,
             const Point              &unit)
    {
      const Point      local = unit_coordinates(piece_corners(d.space, piece), unit);
      const PiecePoint at{piece, {{1 - local[0] - local[1], local[0], local[1]}}};
      const Point      p        = d.position(cell, unit);
      const double     value    = spline.value(unit);
      const Offset     gradient = d.real_gradient(cell, unit, spline.slopes(unit));

      auto       field  = out.point_fields.begin();
      const auto append = [](VtuField &to, const std::initializer_list<double> numbers) {
        to.values.insert(to.values.end(), numbers);
      };
      append(out.points, {p[0], p[1], 0});
      append(*field++, {value});
      append(*field++, {gradient[0], gradient[1], 0});
      if (contents.exact != nullptr)
        append(*field++, {value - contents.exact->value(p)});
      if (contents.plate_stiffness)
        {
          const auto h =
            -*contents.plate_stiffness * real_hessian(d, cell, spline, at, unit, gradient);
          const double nu = contents.poisson_ratio;
          append(*field++, {h[0][0] + nu * h[1][1]});
          append(*field++, {h[1][1] + nu * h[0][0]});
          append(*field++, {(1 - nu) * h[0][1]});
        }
    }

    VtuPiece
    sample_pieces(const Discretization &d,
                  const SolutionVector &solution,
                  const VtuContents    &contents)
    {
      // VTK's order: the corners, two nodes along each edge, the centre.
      const std::array<Point, 10> thirds = {
        {{0, 0}, {3, 0}, {0, 3}, {1, 0}, {2, 0}, {2, 1}, {1, 2}, {0, 2}, {0, 1}, {1, 1}}};

      VtuPiece out;
      out.point_fields = {{"solution"}, {"gradient", 3}};
      out.cell_fields  = {{"rank"}};
      if (contents.exact != nullptr)
        out.point_fields.push_back({"error"});
      if (contents.plate_stiffness)
        for (const char *name : {"moment_xx", "moment_yy", "moment_xy"})
          out.point_fields.push_back({name});
      if (contents.indicators != nullptr)
        out.cell_fields.push_back({"estimate"});

      const std::size_t n_nodes = contents.domain != nullptr ? 0 :
                                                               thirds.size() * n_pieces(d.space) *
                                                                 d.geometry->owned_cells.size();
      out.points.values.reserve(3 * n_nodes);
      for (VtuField &field : out.point_fields)
        field.values.reserve(field.n_components * n_nodes);

      for (const unsigned int c : d.geometry->owned_cells)
        {
          const auto spline = d.spline(c, solution);
          for (unsigned int piece = 0; piece < n_pieces(d.space); ++piece)
            for (const Triangle &part : visible_parts(
                   contents.domain, d.geometry->corners(c), piece_corners(d.space, piece)))
              {
                for (const Point &node : thirds)
                  add_node(out, d, contents, c, spline, piece, point_in(part, node / 3));
                out.cell_fields[0].values.push_back(d.geometry->rank);
                if (contents.indicators != nullptr)
                  out.cell_fields[1].values.push_back(contents.indicators->at(c));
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
    attributes_of(const VtuField &field)
    {
      return text(R"(type="Float64" Name=")",
                  field.name,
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
    write_piece(std::ostream &out, const VtuPiece &piece)
    {
      const std::size_t n_cells = piece.cell_fields[0].values.size();
      out << "<Piece NumberOfPoints=\"" << 10 * n_cells << "\" NumberOfCells=\"" << n_cells
          << "\">\n<Points>\n";
      write_array(out, attributes_of(piece.points), piece.points.values);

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
      for (const VtuField &field : piece.point_fields)
        write_array(out, attributes_of(field), field.values);
      out << "</PointData>\n<CellData>\n";
      for (const VtuField &field : piece.cell_fields)
        write_array(out, attributes_of(field), field.values);
      out << "</CellData>\n</Piece>\n";
    }

    void
    write_index(std::ostream &out, const VtuPiece &piece, const std::vector<std::string> &parts)
    {
      const auto list = [&out](const std::vector<VtuField> &fields) {
        for (const VtuField &field : fields)
          out << "<PDataArray " << attributes_of(field) << "/>\n";
      };
      out << "<PPoints>\n";
      list({{piece.points.name, 3}});
      out << "</PPoints>\n<PPointData Scalars=\"solution\">\n";
      list(piece.point_fields);
      out << "</PPointData>\n<PCellData>\n";
      list(piece.cell_fields);
      out << "</PCellData>\n";
      for (const std::string &part : parts)
        {
          out << "<Piece Source=\"";
          for (const char c : std::filesystem::path(part).filename().string())
            out << (c == '&' || c == '<' || c == '"' ? text("&#", int{c}, ';') : std::string(1, c));
          out << "\"/>\n";
        }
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
    AssertThrow(solution.size() == dof_handler.n_dofs(),
                ExcBadInput("The vector does not have the size of the DoFHandler."));
    solution.update_ghost_values();
    const bool parallel  = internal::MPI::n_mpi_processes(d.communicator) > 1;
    const auto part_name = [&](const unsigned int rank) {
      return parallel ? internal::text(stem, '.', rank, ".vtu") : stem + ".vtu";
    };

    internal::VtuPiece        piece;
    std::vector<unsigned int> writers;
    internal::collectively(d.communicator, [&] {
      piece = internal::sample_pieces(d, solution, contents);
      if (parallel && piece.points.values.empty())
        return;
      writers = {d.geometry->rank};
      internal::write_vtk_file(part_name(d.geometry->rank), "UnstructuredGrid", [&](auto &out) {
        write_piece(out, piece);
      });
    });
    if (!parallel)
      return part_name(0);

    std::vector<std::string> parts;
    for (const unsigned int rank : internal::gather_all(writers, d.communicator))
      parts.push_back(part_name(rank));
    internal::collectively(d.communicator, [&] {
      if (d.geometry->rank == 0)
        internal::write_vtk_file(
          stem + ".pvtu", "PUnstructuredGrid", [&](auto &out) { write_index(out, piece, parts); });
    });
    return stem + ".pvtu";
  }
} // namespace MacroFE
