#include "input/formulas.h"
#include "input/outline_input.h"
#include "problem.h"

namespace MacroFE::Program
{
  /// A saved solution, for probes, errors and pictures.
  class Evaluate : public Problem
  {
  public:
    static void
    describe(Description &about)
    {
      about.parameters = {{"Evaluate/File",
                           "",
                           Patterns::FileName(),
                           "A solution from Output/Save or MacroFE::save(). It brings its mesh and "
                           "element, and any map and outline."}};
      about.borrowed   = {
          "Mesh/Map", "Immersed/Boundary file", "Immersed/Boundary curves", "Equation/Definitions"};
      about.names_its_fields = true;
    }

    explicit Evaluate(Inputs &inputs)
      : parameters(inputs.parameters)
      , file(parameters.text_of("Evaluate/File"))
    {
      parameters.require(!file.empty(), "Evaluate/File", "Give a saved solution.");
      const SavedContents saved = inspect_saved(file, MPI_COMM_WORLD);
      parameters.require(
        std::count(saved.elements.begin(), saved.elements.end(), saved.elements[0]) ==
          static_cast<std::ptrdiff_t>(saved.elements.size()),
        "Evaluate/File",
        "Its components have different elements, and the program takes equal ones. Read it with "
        "MacroFE::load().");
      inputs.restore(saved.attributes);
      name_fields(inputs, Inputs::saved_fields(saved.attributes, saved.elements.size()));
      if (saved.elements.size() == 1)
        for (const char *name : {"u", "w"})
          inputs.names.emplace(name, Expression::field(0));
      for (const char *path : {"Mesh/Refinements", "Mesh/Cycles"})
        parameters.require(!parameters.is_changed(path),
                           path,
                           "A saved solution has one mesh. Remove this parameter.");
      for (const char *path :
           {"Mesh/File", "Mesh/Rectangle", "Mesh/Subdivisions", "Output/Condition number"})
        parameters.ignore(path, "with a saved solution");
      if (inputs.elements != std::vector{saved.elements[0]})
        parameters.ignore("Elements", "with a saved solution of " + saved.elements[0]);

      inputs.elements = {saved.elements[0]};
      inputs.mesh.emplace();
      inputs.box      = saved.box;
      inputs.own_mesh = [this](DistributedTriangulation &triangulation) {
        load_mesh(file, triangulation);
      };
      if (saved.has_mapping)
        {
          for (const char *path : {"Immersed/Boundary file", "Immersed/Boundary curves"})
            parameters.require(!parameters.is_changed(path),
                               path,
                               "The saved solution has a map, which does not go with an outline. "
                               "Remove this parameter.");
          given_map          = inputs.map;
          inputs.own_mapping = [this](const dealii::DoFHandler<2> &dof_handler) {
            return load_mapping(file, dof_handler);
          };
        }
      domain = read_outline(inputs);
      if (!domain && saved.domain)
        {
          // An immersed problem's map only described the domain.
          domain = saved.domain;
          inputs.map.reset();
          inputs.boundary_ids = domain->boundary_ids();
          inputs.boundary_names.clear();
        }
      else if (!domain && parameters.is_changed("Results/Integrals"))
        read_sides(inputs);
    }

    Solution
    solve(const dealii::Mapping<2>    &mapping,
          const dealii::DoFHandler<2> &dof_handler,
          const Options &) override
    {
      bool is_same_map = true;
      for (const auto &cell : dof_handler.active_cell_iterators())
        for (unsigned int d = 0; d < 2 && given_map && cell->is_locally_owned(); ++d)
          {
            const auto corners = mapping.get_vertices(cell);
            is_same_map =
              is_same_map && std::abs(given_map->value(cell->vertex(0), d) - corners[0][d]) <=
                               1e-6 * corners[0].distance(corners[1]);
          }
      parameters.require(MPI::min(is_same_map ? 1 : 0, MPI_COMM_WORLD) == 1,
                         "Mesh/Map",
                         "The saved solution has another map. Remove this parameter.");

      Solution result;
      load(file, dof_handler, result.solution);
      result.domain = domain;
      return result;
    }

  private:
    /// A saved mesh has the ids of its sides, but not their names.
    void
    read_sides(Inputs &inputs) const
    {
      DistributedTriangulation mesh(MPI_COMM_WORLD);
      load_mesh(file, mesh);
      std::set<dealii::types::boundary_id> ids;
      for (const auto &cell : mesh.active_cell_iterators())
        for (unsigned int e = 0; e < 3 && cell->is_locally_owned(); ++e)
          if (cell->at_boundary(e))
            ids.insert(cell->face(e)->boundary_id());
      ids = MPI::compute_set_union(ids, MPI_COMM_WORLD);
      inputs.boundary_ids.assign(ids.begin(), ids.end());
      inputs.boundary_names.clear();
    }

    Parameters            &parameters;
    std::string            file;
    FunctionPointer        given_map;
    std::optional<Outline> domain;
  };

  MACROFE_REGISTER_PROBLEM(Evaluate, "evaluate");
} // namespace MacroFE::Program
