#include "schemes/initial_state.h"

#include "schemes/discrete_equation.h"

#include <macrofe/io/save.h>
#include <macrofe/io/words.h>

namespace MacroFE::internal
{
  namespace
  {
    /// The factor between a field's highest derivative in time and its test function, if that
    /// depends on the position alone; else 1.
    Expression
    density_of(const WeakForm &form, const unsigned int f)
    {
      const auto row = form.volume.residual.find({Variable::test, f});
      if (row == form.volume.residual.end() || form.fields[f].time_order == 0)
        return 1.;
      const Expression factor = gradient_of(
        row->second, Variable::field)[{Variable::field, f, 0, 0, form.fields[f].time_order}];
      return factor->op == Op::number || factor->has(~(Variable::position | Variable::function)) ?
               1. :
               factor;
    }

    FieldSource
    source_of(const std::map<unsigned int, Expression> &given, const std::size_t n_fields)
    {
      FieldSource source{std::vector<Expression>(n_fields)};
      for (const auto &[f, value] : given)
        source.formulas[f] = value;
      return source;
    }

    /// Throws unless the DoFHandler has the saved cells and element.
    std::vector<SolutionVector>
    loaded(const std::string &file, const dealii::DoFHandler<2> &dof_handler, const std::size_t n)
    {
      std::vector<SolutionVector> vectors(n);
      load(file, dof_handler, vectors[0]);
      if (n > 1)
        {
          vectors[1].reinit(vectors[0]);
          set_owned_entries(dof_handler,
                            load_entries(file, dof_handler, {dof_handler, vectors[1], {}}, true),
                            vectors[1]);
        }
      return vectors;
    }
  } // namespace

  InitialState::InitialState(const Equation    &equation,
                             const WeakForm    &form,
                             const TimeOptions &options,
                             const MPI_Comm     communicator)
    : equation(equation)
    , options(options)
  {
    const EquationTerms &terms = terms_of(equation);
    sources                    = {source_of(terms.initial_values, form.fields.size())};
    for (unsigned int f = 0; f < form.fields.size(); ++f)
      {
        const WeakForm::Field &field = form.fields[f];
        densities.push_back(density_of(form, f));
        if (field.time_order == 2 && sources.size() == 1)
          sources.push_back(source_of(terms.initial_rates, form.fields.size()));
        AssertThrow(field.time_order == 2 || terms.initial_rates.count(f) == 0,
                    ExcBadInput(text("{}_t has an initial value, but the equation has no {}_tt, "
                                     "and so decides that itself. Remove the value.",
                                     field.name,
                                     field.name)));
      }
    if (!options.restart.empty())
      read_saved(form, communicator);
  }

  void
  InitialState::read_saved(const WeakForm &form, const MPI_Comm communicator)
  {
    const std::string  &file     = options.restart;
    const SavedContents contents = inspect_saved(file, communicator);
    const auto         &elements = contents.elements;
    const auto          stamp    = contents.attributes.find("time");
    time                         = stamp != contents.attributes.end() ? stamp->second : 0;
    AssertThrow(elements == std::vector(form.fields.size(), elements[0]),
                ExcBadInput(text("{} holds {} fields, and the equation has {}, all of one element. "
                                 "Go on from a solution of this equation.",
                                 file,
                                 elements.size(),
                                 form.fields.size())));
    AssertThrow(time >= 0 && time <= options.end,
                ExcBadInput(text("{} is for the time {}, and the run ends at {}. Give a later end.",
                                 file,
                                 time,
                                 options.end)));
    AssertThrow(contents.has_rate || sources.size() == 1 || time == 0,
                ExcBadInput(file + " has no derivative in time, which an equation of second order "
                                   "needs. Save it with SaveOptions::rate."));

    MeshLevel &level = saved_level.emplace(communicator);
    load_mesh(file, level.triangulation);
    level.distribute(elements[0], elements.size());
    if (contents.has_mapping)
      level.curved = load_mapping(file, level.dof_handler);
    saved = loaded(file, level.dof_handler, contents.has_rate ? sources.size() : 1);
    for (std::size_t k = 0; k < saved.size(); ++k)
      sources[k] = {{}, &level, &saved[k]};
  }

  std::vector<SolutionVector>
  InitialState::on(const dealii::Mapping<2>    &mapping,
                   const dealii::DoFHandler<2> &dof_handler) const
  {
    if (saved.size() == sources.size())
      try
        {
          return loaded(options.restart, dof_handler, saved.size());
        }
      catch (const ExcBadInput &)
        {
          // The file has been read before, so this mesh or element is another one.
        }

    std::vector<Expression> formulas = densities;
    for (const FieldSource &source : sources)
      formulas.insert(formulas.end(), source.formulas.begin(), source.formulas.end());
    Projector projector(
      mapping, dof_handler, equation.domain, periodic_ids(equation.conditions), formulas);
    std::vector<SolutionVector> vectors;
    vectors.reserve(sources.size());
    for (const FieldSource &source : sources)
      vectors.push_back(projector.project(source, densities));
    return vectors;
  }

  std::vector<SolutionVector>
  InitialState::on(Remesher &mesh) const
  {
    return mesh.resolve(sources, options.tolerance, densities);
  }
} // namespace MacroFE::internal
