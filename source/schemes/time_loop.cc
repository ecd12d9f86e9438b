#include "schemes/time_loop.h"

namespace MacroFE::internal
{
  namespace
  {
    /// Of the tolerance: what a step may make of errors. A vibration forgets none, so its steps
    /// make less. And of that: what Newton's method may leave in a stage.
    constexpr double step_share = 0.1, oscillating_share = 0.03, newton_share = 0.05;

    /// Of a linear solve within Newton's method; and of one that is all there is, over the error
    /// that it may leave.
    constexpr double inner_tolerance = 1e-3, outer_share = 1e-2;

    /// With a fixed step, nothing tells how exact a stage must be.
    constexpr double exact_stage = 1e-11;

    /// A step that can be cut gets fewer matrices than one that should not.
    constexpr unsigned int matrices_if_chosen = 2, matrices_if_fixed = 8;

    /// A run ends once its steps are this share of the time since its data last jumped, or after so
    /// many cuts of one step.
    constexpr double       shortest_step   = 1e-9;
    constexpr unsigned int most_rejections = 30;

    /// So many fixed steps after a jump damp what they cannot follow.
    constexpr unsigned int n_first_steps = 3;

    /// The estimate of a step's error has the lower order, and exceeds it about so much.
    constexpr double summed_share = 1. / 3;

    /// A settled state serves for steps that are up to so many times shorter.
    constexpr double settled_range = 100;

    /// Errors in space, over the tolerance: a step with more is taken again on a finer mesh, and a
    /// first one with more has had a sudden start.
    constexpr double outrun_excess = 4, sudden_excess = 100;

    /// Lengths that differ by less are one, and share their matrix.
    constexpr double rounded_length = 1e-9;

    /// Longer steps could miss a source that comes and goes. And where the outputs would decide the
    /// steps, a smaller tolerance must still give a smaller error.
    double
    longest_step(const TimeOptions &options)
    {
      return options.step > 0 ? options.step : options.end * std::cbrt(options.tolerance) / 2;
    }

    bool
    has_inertia(const WeakForm &form)
    {
      return std::any_of(form.fields.begin(), form.fields.end(), [](const WeakForm::Field &field) {
        return field.time_order == 2;
      });
    }
  } // namespace

  TimeLoop::TimeLoop(const dealii::Mapping<2>    &mapping,
                     const dealii::DoFHandler<2> &dof_handler,
                     Remesher                    *mesh,
                     const Equation              &equation,
                     const WeakForm              &form,
                     const TimeOptions           &options)
    : main{{}, {longest_step(options), has_inertia(form)}}
    , mesh(mesh)
    , equation(equation)
    , options(options)
    , initial(equation, form, options, compat::communicator(dof_handler))
    , signals(form.formulas(), initial.time, options.end)
    , oscillates(has_inertia(form))
    , tolerance(options.tolerance * (oscillates ? oscillating_share : step_share))
  {
    main.now.time = main.now.data_time = main.last_jump = initial.time;
    if (options.set_time)
      collectively(compat::communicator(dof_handler), [&] { options.set_time(initial.time); });
    Stopwatch stopwatch;
    main.vectors        = mesh != nullptr ? initial.on(*mesh) : initial.on(mapping, dof_handler);
    spent.setup_seconds = mesh != nullptr ? 0 : stopwatch.lap();
    if (mesh != nullptr)
      enter(mesh->level->mapping(), mesh->level->dof_handler);
    else
      enter(mapping, dof_handler);
    check_is_held(site->equation.setting, site->equation.loose());
    yardsticks.emplace(
      form, site->stages.gauge.extents(main.now.motion[0].cells), options.tolerance);
  }

  void
  TimeLoop::enter(const dealii::Mapping<2> &mapping, const dealii::DoFHandler<2> &dof_handler)
  {
    const Moment moment{main.now.data_time, 1 / main.chooser.wanted, mesh != nullptr};
    site = std::make_unique<Site>(mapping, dof_handler, equation, options, main.vectors[0], moment);
    const Corrector &corrector = site->stages.corrector;
    for (unsigned int order = 0; order <= site->stages.time_order; ++order)
      main.now.motion[order] =
        order < main.vectors.size() ? corrector.state_of(main.vectors[order]) : corrector.zero();
    main.now.trail.clear();
    main.settled.reset();
  }

  SolutionVector
  TimeLoop::vector_of(const Instant &instant, const unsigned int order) const
  {
    if (order > site->stages.time_order)
      return site->equation.fields.zeros();
    site->stages.move_to(instant.data_time);
    State state      = instant.motion[order];
    state.edge_share = order == 0 ? 1 : 0;
    return site->stages.corrector.solution_of(std::move(state));
  }

  void
  TimeLoop::count(Result &result) const
  {
    result.setup_seconds    = spent.setup_seconds + site->result.setup_seconds;
    result.assemble_seconds = spent.assemble_seconds + site->result.assemble_seconds;
    result.solve_seconds    = spent.solve_seconds + site->result.solve_seconds;
    result.newton_steps     = spent.newton_steps.value_or(0) + site->stages.n_assemblies;
    if (&result != &spent && mesh != nullptr)
      result.setup_seconds += mesh->seconds;
  }

  void
  TimeLoop::remesh(const AdaptiveForest::Plan &plan)
  {
    const unsigned int time_order = site->stages.time_order;
    if (main.vectors.empty())
      for (unsigned int order = 0; order <= time_order; ++order)
        main.vectors.push_back(vector_of(main.now, order));
    count(spent);
    site.reset();

    std::vector<SolutionVector *> carried;
    carried.reserve(main.vectors.size());
    for (SolutionVector &vector : main.vectors)
      carried.push_back(&vector);
    mesh->change(plan, carried, initial.densities);
    enter(mesh->level->mapping(), mesh->level->dof_handler);
  }

  bool
  TimeLoop::settle_for(Course &course, const double length)
  {
    if (!course.settled || settled_range * length < course.settled_for)
      {
        course.settled     = settle(site->stages, course.now, length, newton_share * tolerance);
        course.settled_for = length;
      }
    return course.settled.has_value();
  }

  std::optional<Step>
  TimeLoop::attempt(
    Course &course, const double length, const double latest, const bool is_fixed, double &error)
  {
    Stages &stages = site->stages;
    stages.scales  = yardsticks->in_the_mean(stages.gauge.extents(course.now.motion[0].cells));
    error          = HUGE_VAL;
    if (course.n_since_jump == 0 && !settle_for(course, length))
      return {};

    const double        left = is_fixed ? exact_stage : newton_share * tolerance;
    std::optional<Step> step = take_step(stages,
                                         course.n_since_jump == 0 ? *course.settled : course.now,
                                         length,
                                         latest,
                                         {left,
                                          stages.is_stored ? outer_share * left : inner_tolerance,
                                          is_fixed ? matrices_if_fixed : matrices_if_chosen});
    if (!step)
      return {};

    const Yardsticks::Extents extents        = stages.gauge.extents(step->end.motion[0].cells);
    const auto                relative_error = [&] {
      const std::vector<double> scales  = yardsticks->in_the_mean(extents);
      double                    largest = 0;
      for (std::size_t f = 0; f < scales.size(); ++f)
        if (!std::isfinite(step->errors[f] + scales[f]))
          return HUGE_VAL;
        else if (site->equation.form->fields[f].time_order > 0 && step->errors[f] > 0)
          largest = std::max(largest, step->errors[f] / std::max(scales[f], stages.floors[f]));
      return largest;
    };
    error = relative_error();
    if (error < 1 && (is_fixed || error <= tolerance))
      yardsticks->reach(step->end.time, extents);
    else if (error < 1 && course.n_since_jump == 0)
      yardsticks->foresee(step->end.time, extents);
    return step;
  }

  std::vector<double>
  TimeLoop::errors_in_space(const State &u) const
  {
    const Stages       &stages = site->stages;
    std::vector<double> scales = yardsticks->at_a_point(stages.gauge.extents(u.cells));
    for (std::size_t f = 0; f < scales.size(); ++f)
      scales[f] = std::max(scales[f], stages.floors[f]);
    return stages.gauge.errors(u.cells, scales);
  }

  double
  TimeLoop::leniency(const Step &step, const double length) const
  {
    // After a sudden start, a layer grows from nothing, and its steps with it. Diffusion wipes out
    // what the mesh misses of it long before the next output.
    const double interval = options.end / options.outputs;
    const double output   = interval * std::floor(main.last_jump / interval + 1 + rounded_length);
    const double age      = step.end.time - main.last_jump;
    return was_sudden && length > std::pow(tolerance, 0.25) / 3 * age ?
             std::max((output - main.last_jump) / age, 1.) :
             1;
  }

  bool
  TimeLoop::has_outrun_mesh(const Step &step, const double length)
  {
    const auto judged = [&](std::vector<double> errors) {
      for (double &error : errors)
        error /= options.tolerance;
      return mesh->judge(site->stages.gauge, errors, leniency(step, length));
    };
    std::vector<double> errors = errors_in_space(step.end.motion[0]);
    if (main.n_since_jump == 0 && n_repeats == 0)
      {
        was_sudden = false;
        was_sudden = !oscillates && judged(errors).excess > sudden_excess;
      }
    Remesher::Verdict verdict = judged(errors);
    if (verdict.excess <= outrun_excess || ++n_repeats > Remesher::most_levels)
      {
        n_repeats = 0;
        if (verdict.is_due)
          pending = std::move(verdict.plan);
        return false;
      }

    // The mesh must still hold the state from which the step starts.
    const std::vector<double> before = errors_in_space(main.now.motion[0]);
    for (std::size_t c = 0; c < errors.size(); ++c)
      errors[c] = std::max(errors[c], before[c]);
    remesh(judged(errors).plan);
    return true;
  }

  bool
  TimeLoop::advance(Course &course, const double stop)
  {
    const bool may_remesh = mesh != nullptr && &course == &main;
    for (bool is_fixed = options.step > 0; course.now.time < stop;)
      {
        if (may_remesh && pending)
          remesh(*std::exchange(pending, {}));

        // Equal steps fill the time until the stop, or until the data jump.
        const double time   = course.now.time;
        const double jump   = signals.next_jump(time);
        const double target = jump < stop - signals.resolution ? jump : stop;
        const double wanted =
          is_fixed ? HUGE_VAL : std::min(course.chooser.wanted, signals.longest_step(time));
        const double n_steps = std::max(std::ceil((target - time) / wanted - rounded_length), 1.);
        double       length  = (target - time) / n_steps;
        length =
          std::abs(length - course.length) < rounded_length * length ? course.length : length;
        if (course.chooser.n_rejections > most_rejections ||
            wanted < shortest_step * (time - course.last_jump))
          return false;

        double              error = 0;
        std::optional<Step> step  = attempt(course, length, jump, is_fixed, error);
        if (is_fixed ? !std::isfinite(error) : !(error <= tolerance))
          {
            course.chooser.reject(length, error / tolerance);
            is_fixed = false;
            continue;
          }
        if (may_remesh && has_outrun_mesh(*step, length))
          continue;

        if (is_fixed && course.n_since_jump >= n_first_steps)
          worst_fixed_step =
            std::max(worst_fixed_step,
                     {oscillates ? worst_fixed_step.first + summed_share * error : error, time});
        course.chooser.accept(length, is_fixed ? 0 : error / tolerance);
        course.now      = std::move(step->end);
        course.now.time = n_steps == 1 ? target : course.now.time;
        course.length   = length;
        course.vectors.clear();
        course.settled.reset();
        ++course.n_steps;
        ++course.n_since_jump;
        if (course.now.time >= jump - signals.resolution)
          {
            course.last_jump    = course.now.time;
            course.n_since_jump = 0;
            course.chooser.restart();
          }
        if (&course == &main && options.after_step)
          options.after_step(course.now.time);
      }
    return true;
  }
} // namespace MacroFE::internal
