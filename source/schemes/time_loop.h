#pragma once

#include "schemes/initial_state.h"
#include "schemes/runge_kutta.h"
#include "schemes/signals.h"
#include "schemes/step_control.h"

namespace MacroFE::internal
{
  /// Moves a solution on in time, and its mesh with it. All calls are collective.
  class TimeLoop
  {
  public:
    /// What it has on one mesh.
    struct Site
    {
      Site(const dealii::Mapping<2>    &mapping,
           const dealii::DoFHandler<2> &dof_handler,
           const Equation              &given,
           const TimeOptions           &options,
           const SolutionVector        &about,
           const Moment                &moment)
        : plain{options.solver}
        , equation(mapping, dof_handler, given, plain, result, &about, moment)
        , stages(equation, options)
      {
      }

      Result           result;
      const Options    plain;
      DiscreteEquation equation;
      Stages           stages;
    };

    /// A solution on its way.
    struct Course
    {
      Instant     now;
      StepChooser chooser;

      /// Those of #now, as long as no step has made it meet the constraints of its mesh.
      std::vector<SolutionVector> vectors = {};

      /// Since the start, or since the data last jumped.
      double       last_jump    = 0;
      unsigned int n_since_jump = 0;

      /// Until the first step from there: #now as it is after settle(), and for which length.
      std::optional<Instant> settled     = {};
      double                 settled_for = 0;

      /// That of the last step.
      double       length  = 0;
      unsigned int n_steps = 0;
    };

    /// With a @p mesh that is not null, the first two are only its first.
    TimeLoop(const dealii::Mapping<2>    &mapping,
             const dealii::DoFHandler<2> &dof_handler,
             Remesher                    *mesh,
             const Equation              &equation,
             const WeakForm              &form,
             const TimeOptions           &options);

    /// In one step if those are fixed and it can. Only #main changes the mesh. False if the steps
    /// have become too short.
    bool
    advance(Course &course, double stop);

    /// Makes sure of Course::settled.
    bool
    settle_for(Course &course, double length);

    /// The fields, or a derivative of them in time.
    SolutionVector
    vector_of(const Instant &instant, unsigned int order) const;

    /// Gauge::errors(), relative to the fields.
    std::vector<double>
    errors_in_space(const State &u) const;

    /// The times and the counts of all meshes so far.
    void
    count(Result &result) const;

    std::unique_ptr<Site> site;
    Course                main;

    /// The largest relative error of a fixed step that was no first one, and its time. A vibration
    /// forgets none, so there it is a share of their sum.
    std::pair<double, double> worst_fixed_step;

  private:
    void
    enter(const dealii::Mapping<2> &mapping, const dealii::DoFHandler<2> &dof_handler);

    void
    remesh(const AdaptiveForest::Plan &plan);

    /// Empty if it has no solution. Sets @p error to its largest relative one.
    std::optional<Step>
    attempt(Course &course, double length, double latest, bool is_fixed, double &error);

    /// Whether the mesh has changed so that the step must be taken again. If not, it sets #pending.
    bool
    has_outrun_mesh(const Step &step, double length);

    /// How much more than the tolerance the mesh may miss at the end of a step.
    double
    leniency(const Step &step, double length) const;

    Remesher          *mesh;
    const Equation    &equation;
    const TimeOptions &options;
    const InitialState initial;
    const Signals      signals;
    const bool         oscillates;

    /// Of the error that a step makes.
    const double tolerance;

    std::optional<Yardsticks> yardsticks;

    /// A change that waits for the next step, since an output may come first.
    std::optional<AdaptiveForest::Plan> pending;
    unsigned int                        n_repeats  = 0;
    bool                                was_sudden = false;

    /// On the meshes that were left.
    Result spent;
  };
} // namespace MacroFE::internal
