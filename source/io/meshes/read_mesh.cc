#include "io/meshes/raw_mesh.h"
#include "io/text/text_file.h"
#include <macrofe/io/read_mesh.h>
#include <macrofe/io/words.h>

#include <filesystem>

namespace MacroFE
{
  namespace internal
  {
    namespace
    {
      /// Whether the first record is three whole numbers.
      bool
      starts_like_freefem(Scanner head)
      {
        head.has_records = true;
        head.at_end();
        for (unsigned int i = 0; i < 3; ++i)
          if (head.at_line_end() || !to_integer(head.word("a count")))
            return false;
        return head.at_line_end();
      }

      RawMesh
      parse_by_content(const std::string &filename, std::string &cell_file)
      {
        TextFile   file(filename);
        const auto whole = [&](const bool is_binary) {
          return Scanner(
            filename, is_binary ? file.bytes(0, file.size()) : file.lines(), is_binary);
        };

        const Scanner start(filename, file.lines(0, 1 << 16));
        Scanner       head = start;
        AssertThrow(!head.at_end(),
                    ExcBadInput(text("{} is empty. Save the mesh again.", filename)));
        const std::string first_line(trimmed(head.rest_of_line()));
        if (begins_with(folded(first_line), "# vtk datafile"))
          {
            head.rest_of_line();
            return parse_vtk(whole(folded(head.peek()) == "binary"));
          }
        if (Scanner format = start; !format.seek({"$meshformat"}).empty())
          {
            format.word("the format's version");
            return parse_gmsh(whole(format.integer("the file type") != 0));
          }

        const std::string extension = folded(std::filesystem::path(filename).extension().string());
        if (extension == ".node" || extension == ".ele")
          return parse_triangle(filename, cell_file);
        if (starts_like_freefem(start))
          return parse_freefem(whole(false));

        const char *remedy =
          extension == ".geo"  ? "Scripts are never run: mesh it with \"gmsh -2 FILE.geo\"." :
          extension == ".poly" ? "Mesh it with Triangle, and name the .node or .ele file." :
                                 "Convert it, for example with Gmsh or meshio.";
        throw ExcBadInput(text("{} starts with {}, so it is not a mesh in a known format: Gmsh 2.2 "
                               "or 4.1, legacy VTK, FreeFEM, or Triangle's .node and .ele. {}",
                               filename,
                               in_quotes(first_line),
                               remedy));
      }
    } // namespace
  }   // namespace internal

  CoarseMesh
  read_mesh(const std::string &filename, std::vector<std::string> *notes)
  {
    std::string              cell_file = filename;
    internal::RawMesh        raw       = internal::parse_by_content(filename, cell_file);
    std::vector<std::string> unheard;
    return std::move(raw).finish(cell_file, notes != nullptr ? *notes : unheard);
  }
} // namespace MacroFE
