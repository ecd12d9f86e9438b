#include "base/warnings.h"
#include "schemes/time_loop.h"

#include <deal.II/dofs/dof_tools.h>

namespace MacroFE::internal
{
  namespace
  {
    /// A fixed step that makes a larger relative error is too long.
    constexpr double doubtful_step = 0.01;

    /// A mesh that misses the tolerance by more, in the mean, has met its limits.
    constexpr double limited_excess = 3;

    /// Fields that have grown more since the last output have blown up.
    constexpr double explosive_growth = 100;

    /// An output this share of a fixed step from its end is at that end.
    constexpr double rounded_fraction = 1e-6;

    void
    check_time_options(const TimeOptions &options, const MPI_Comm communicator)
    {
      check_options(options.solver, communicator);
      check_same({options.end,
                  options.tolerance,
                  options.step,
                  1. * options.outputs,
                  options.set_time ? 1. : 0.,
                  options.restart.empty() ? 0. : 1.},
                 "the options of time",
                 communicator);
      AssertThrow(options.end > 0 && std::isfinite(options.end),
                  ExcBadInput("The run must end at a positive time."));
      AssertThrow(options.step == 0 ||
                    (std::isfinite(options.step) && options.end < 1e9 * options.step),
                  ExcBadInput(text("The step in time is {}. Give over a billionth of the run, or 0 "
                                   "to have the steps chosen.",
                                   options.step)));
      AssertThrow(options.outputs > 0, ExcBadInput("Give at least one output, for the end."));
      check_tolerance(options.tolerance, communicator);
    }

    /// Leads a TimeLoop from one output to the next, and judges what it finds.
    class Schedule
    {
    public:
      Schedule(TimeLoop &loop, const TimeOptions &options, const Remesher *mesh)
        : loop(loop)
        , options(options)
        , mesh(mesh)
      {
      }

      TimeResult
      run()
      {
        output_start();
        const double start   = loop.main.now.time;
        bool         goes_on = true;
        for (unsigned int k = 1; k <= options.outputs && goes_on; ++k)
          if (const double time =
                k == options.outputs ? options.end : options.end * k / options.outputs;
              time > start + 1e-12 * options.end)
            goes_on = options.step > 0 ? reach_by_fixed_steps(time) : reach(loop.main, time);
        finish(goes_on);
        return std::move(result);
      }

    private:
      bool
      reach(TimeLoop::Course &course, const double time)
      {
        const bool has_arrived = loop.advance(course, time);
        cause                  = loop.site->stages.cause;
        if (course.now.time > result.time)
          output(course);
        return has_arrived;
      }

      /// An output between two steps is reached by a step to the side.
      bool
      reach_by_fixed_steps(const double time)
      {
        const double step = options.end / std::ceil(options.end / options.step - rounded_fraction);
        for (;;)
          {
            const double next =
              step * (std::floor(loop.main.now.time / step + rounded_fraction) + 1);
            if (next > time + rounded_fraction * step)
              break;
            aside.reset();
            if (next > time - rounded_fraction * step)
              return reach(loop.main, time);
            if (!loop.advance(loop.main, next))
              return reach(loop.main, next);
          }
        if (!aside)
          aside.emplace(loop.main);
        return reach(*aside, time);
      }

      std::vector<Reaction>
      reactions_of(const Instant &instant) const
      {
        loop.site->stages.move_to(instant.data_time);
        return loop.site->stages.balance_of(instant.motion).reactions;
      }

      /// The fields as they were given, but for the constraints among them.
      void
      output_start()
      {
        TimeLoop::Course &course = loop.main;
        AssertThrow(loop.settle_for(course, course.chooser.wanted) ||
                      loop.settle_for(course, 1e-6 * course.chooser.wanted),
                    ExcBadInput("The run cannot start from its initial values. " +
                                (loop.site->stages.cause.empty() ?
                                   "Newton's method finds no values for the fields that have no "
                                   "derivative in time. Give initial values nearer to them." :
                                   loop.site->stages.cause)));
        const DiscreteEquation &equation = loop.site->equation;
        std::vector<bool>       is_constraint;
        is_constraint.reserve(equation.form->fields.size());
        for (const WeakForm::Field &field : equation.form->fields)
          is_constraint.push_back(field.time_order == 0);

        SolutionVector       values  = course.vectors[0];
        const SolutionVector settled = loop.vector_of(*course.settled, 0);
        values.zero_out_ghost_values();
        for (const auto index : dealii::DoFTools::extract_dofs(
               equation.d.dof_handler, dealii::ComponentMask(is_constraint)))
          values(index) = settled(index);
        values.update_ghost_values();
        if (options.reactions)
          result.reactions = reactions_of(*course.settled);
        for (Reaction &reaction : result.reactions)
          reaction.value = NAN;
        publish(course, std::move(values), loop.vector_of(*course.settled, 1));
      }

      void
      output(const TimeLoop::Course &course)
      {
        const Gauge &gauge = loop.site->stages.gauge;
        worst_mesh         = std::max(
          worst_mesh, {gauge.mean_of(loop.errors_in_space(course.now.motion[0])), course.now.time});
        if (options.reactions)
          result.reactions = reactions_of(course.now);
        publish(course,
                course.vectors.empty() ? loop.vector_of(course.now, 0) : course.vectors[0],
                loop.vector_of(course.now, 1));
      }

      void
      publish(const TimeLoop::Course &course, SolutionVector values, SolutionVector rate)
      {
        const Stages &stages = loop.site->stages;
        sizes                = {sizes[1], 0};
        for (const Gauge::Extent &extent : stages.gauge.extents(course.now.motion[0].cells))
          sizes[1] = std::max(sizes[1], extent.size() + extent.range);

        result.solution.swap(values);
        result.rate.swap(rate);
        result.time        = course.now.time;
        result.time_steps  = loop.main.n_steps;
        result.matrix_size = stages.corrector.system.n_free();
        result.iterations  = stages.iterations;
        loop.count(result);
        if (options.reactions)
          result.singular_points = singular_points_of(loop.site->equation.setting);
        if (options.set_time)
          options.set_time(result.time);
        if (options.at_output)
          options.at_output(result);
      }

      void
      finish(const bool has_ended)
      {
        TimeLoop::Site &site = *loop.site;
        if (has_ended && loop.main.vectors.empty())
          {
            const Motion &motion = loop.main.now.motion;
            site.result.solution = result.solution;
            site.result.solution.update_ghost_values();
            site.equation.setting.rates = {{&motion[1].cells, &motion[2].cells}};
            site.equation.judge(motion[0].x);
          }
        std::vector<std::string> &warnings = result.warnings = site.result.warnings;
        warnings.insert(warnings.end(), site.stages.warnings.begin(), site.stages.warnings.end());
        drop_repeats(warnings);

        using dealii::Utilities::truncate_to_n_digits;
        if (!has_ended)
          {
            warnings.push_back(text(
              "The solution {} at the time {}, where its steps have become too short to go on. The "
              "results reach that far. Check the equation's signs and data, or end earlier.{}",
              sizes[1] > explosive_growth * sizes[0] ? "blows up" : "blows up or ceases to exist",
              truncate_to_n_digits(result.time, 6),
              cause.empty() ? "" : " The last try ended so: " + cause));
            return;
          }
        if (const auto [error, time] = loop.worst_fixed_step; error > doubtful_step)
          warnings.push_back(text("The fixed step is too long: at the time {}, its error is "
                                  "{} % or more. Shorten it, or let the tolerance choose it.",
                                  truncate_to_n_digits(time, 4),
                                  std::floor(100 * error)));
        if (mesh == nullptr)
          result.relative_error = worst_mesh.first;
        else if (worst_mesh.first > limited_excess * options.tolerance)
          warnings.push_back(
            text("At the time {}, the error in space is about {}, since the mesh has met its limit "
                 "of {} unknowns a field or of {} levels. Allow more unknowns, start from a finer "
                 "mesh, or raise the tolerance.",
                 truncate_to_n_digits(worst_mesh.second, 4),
                 truncate_to_n_digits(worst_mesh.first, 1),
                 mesh->options.max_unknowns,
                 Remesher::most_levels));
        if (options.solver.condition_number)
          warnings.emplace_back("A run in time finds no condition number. Do not ask for it.");
      }

      TimeLoop          &loop;
      const TimeOptions &options;
      const Remesher    *mesh;

      TimeResult                      result;
      std::optional<TimeLoop::Course> aside;
      std::string                     cause;

      /// Of the largest field at the last two outputs.
      std::array<double, 2> sizes = {};

      /// The largest mean error in space at an output, and its time.
      std::pair<double, double> worst_mesh;
    };

    TimeResult
    run_in_time(const dealii::Mapping<2>    &mapping,
                const dealii::DoFHandler<2> &dof_handler,
                Remesher                    *mesh,
                const Equation              &equation,
                const TimeOptions           &options)
    {
      // An adaptive mesh soon drops its first level, so nothing here may keep hold of that.
      std::unique_ptr<WeakForm> form;
      {
        const Discretization d(mapping, dof_handler, 0);
        check_time_options(options, d.communicator);
        form = checked_form(d, equation, Moment{0, 1, false});
      }
      const std::vector<Expression> formulas = form->formulas();
      AssertThrow(
        options.set_time || std::any_of(formulas.begin(),
                                        formulas.end(),
                                        [](const Expression &e) {
                                          return e->has(moves) || has_parameter(e, Parameter::time);
                                        }),
        ExcBadInput("The equation has no derivative in time, and nothing in it depends "
                    "on time. Add a term such as u_t*test(u), or solve it as a static one."));
      TimeLoop loop(mapping, dof_handler, mesh, equation, *form, options);
      return Schedule(loop, options, mesh).run();
    }
  } // namespace
} // namespace MacroFE::internal

namespace MacroFE
{
  TimeResult
  solve_in_time(const dealii::Mapping<2>    &mapping,
                const dealii::DoFHandler<2> &dof_handler,
                const Equation              &equation,
                const TimeOptions           &options)
  {
    return internal::run_in_time(mapping, dof_handler, nullptr, equation, options);
  }

  TimeResult
  solve_in_time(AdaptiveMesh &mesh, const Equation &equation, const TimeOptions &options)
  {
    internal::Remesher &remesher = internal::remesher_of(mesh);
    AssertThrow(equation.domain == remesher.options.domain,
                ExcBadInput("The mesh and the equation must have the same outline as their domain, "
                            "or both none."));
    AssertThrow(internal::periodic_ids(equation.conditions) ==
                  internal::ids_of(remesher.options.periodic),
                ExcBadInput("The mesh and the equation must have the same periodic sides. Name "
                            "them in AdaptiveMeshOptions::periodic too."));
    return internal::run_in_time(mesh.mapping(), mesh.dof_handler(), &remesher, equation, options);
  }
} // namespace MacroFE
