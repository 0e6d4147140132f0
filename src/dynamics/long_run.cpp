#include "dynamics/long_run.h"

#include <algorithm>
#include <cmath>
#include <memory>

#include "solve/ensemble.h"

namespace trophos::dynamics {
namespace {

Indices deep_variables(const Snapshot& at) {
  constexpr double kDeep = -100;
  Indices deep;
  for (std::size_t i = 0; i < at.logs.size(); ++i) {
    if (at.logs[i] < kDeep && std::isfinite(at.logs[i])) deep.push_back(i);
  }
  return deep;
}

// One trajectory, judged each time that it has run half as long again.
class Watch {
 public:
  Watch(const VectorField& source, const LongRunPlan& plan, const Options& options,
        const double* inputs)
      : field_(source, options.instructions),
        plan_(plan),
        track_(field_.size(), plan.period, !source.model.events.empty()) {
    field_.set_inputs(inputs);
  }

  // Returns whether to go on.
  bool step(StepView& step, Fate& fate) {
    constexpr double kGrowth = 1.5;
    constexpr double kLatest = 1e8;
    constexpr std::size_t kLeastSteps = 4;
    const bool is_deep = track_.steps > 0 && !deep_variables(track_.now).empty();
    const Snapshot before = is_deep ? track_.now : Snapshot();
    track_.add(step);
    if (is_deep && is_ended_too_soon(before)) {
      is_lost_ = true;
      return false;
    }
    if (track_.steps >= plan_.steps || track_.returns.size() >= plan_.steps) return false;
    // Towards a heteroclinic cycle the returns take ever longer, until the clock lacks the digits.
    const std::vector<Extremum>& turns = track_.extrema;
    if (turns.size() > 16 && turns.back().time > kLatest * turns[8].time) return false;
    if (track_.now.time < kGrowth * track_.window_start || track_.steps < next_look_) return true;
    if (judge(fate)) return false;
    track_.choose_reference();
    track_.next_window();
    next_look_ = track_.steps + kLeastSteps;
    return true;
  }

  void finish(const Outcome& outcome, Fate& fate) {
    if (outcome.status == Status::Unbounded) {
      fate.regime = fate.by_variable[outcome.variable] = Regime::Unbounded;
    }
    if (track_.steps == 0) return;
    const bool has_failed = outcome.status > Status::Stopped || is_lost_;
    if (fate.regime == Regime::Undecided && !has_failed && !judge(fate)) {
      describe_undecided(track_, fate);
    }
    fate.end = track_.now;
    fate.jost = jost_class(field_, track_, fate);
    fate.extrema = track_.extrema;
    fate.extrema.resize(std::min(fate.extrema.size(), plan_.extrema));
    fate.extrema.shrink_to_fit();
  }

 private:
  // The solver ends populations whose ratio is about to underflow. They might have come back.
  bool is_ended_too_soon(const Snapshot& before) {
    const Indices deep = deep_variables(before);
    const auto is_ended = [&](std::size_t i) { return std::isinf(track_.now.logs[i]); };
    return std::any_of(deep.begin(), deep.end(), is_ended) && !keeps_falling(field_, before, deep);
  }

  bool judge(Fate& fate) {
    const bool is_forced = plan_.period > 0;
    return judge_unbounded(track_, fate) || (!is_forced && judge_steady(field_, track_, fate)) ||
           judge_recurrent(track_, is_forced, fate);
  }

  Field field_;
  const LongRunPlan& plan_;
  Track track_;
  std::size_t next_look_ = 0;
  bool is_lost_ = false;
};

class LongRun : public Ensemble {
 public:
  LongRun(const VectorField& field, const LongRunPlan& plan, const Options& options,
          std::vector<Fate>& fates)
      : field_(field),
        plan_(plan),
        options_(options),
        fates_(fates),
        watches_(fates.size()),
        end_(plan.period > 0 ? plan.period * static_cast<double>(plan.steps) : kEndOfTime) {}

  std::size_t size() const override { return fates_.size(); }

  void describe(Job& job, double* inputs) const override {
    plan_.write_inputs(job.id, inputs);
    job.times = &end_;
    job.n_times = 1;
  }

  bool record(const Job& /*job*/, std::size_t /*k*/, const Sample& /*sample*/) override {
    return true;
  }

  bool step(const Job& job, StepView& step) override {
    return watch(job.id).step(step, fates_[job.id]);
  }

  void finish(const Job& job, const Outcome& outcome) override {
    watch(job.id).finish(outcome, fates_[job.id]);
    watches_[job.id].reset();
    const bool has_failed = outcome.status > Status::Stopped && outcome.status != Status::Unbounded;
    if (has_failed && plan_.on_failure) plan_.on_failure(job.id, outcome);
  }

 private:
  static constexpr double kEndOfTime = 1e100;

  Watch& watch(std::size_t id) {
    if (!watches_[id]) {
      Vector inputs(field_.model.n_inputs());
      plan_.write_inputs(id, inputs.data());
      watches_[id] = std::make_unique<Watch>(field_, plan_, options_, inputs.data());
    }
    return *watches_[id];
  }

  const VectorField& field_;
  const LongRunPlan& plan_;
  const Options& options_;
  std::vector<Fate>& fates_;
  std::vector<std::unique_ptr<Watch>> watches_;
  double end_;
};

}  // namespace

Request by_initial_values(const Model& model) {
  Request request;
  for (std::size_t i = 0; i < model.n_variables; ++i) {
    request.directions.push_back(model.n_parameters + i);
  }
  return request;
}

std::vector<Fate> long_run(const VectorField& field, const LongRunPlan& plan,
                           const Options& options, Team& team) {
  constexpr double kLoosest = 1e-10;  // the verdicts' thresholds rest on this
  const std::size_t n = field.model.n_variables;
  Fate open;
  open.by_variable.assign(n, Regime::Undecided);
  open.low = open.high = open.end.values = Vector(n, kNaN);
  std::vector<Fate> fates(plan.scenarios, open);

  Options watching = options;
  watching.rtol = std::min(options.rtol, kLoosest);
  watching.watch_steps = true;
  watching.max_steps = std::max(options.max_steps, 4 * plan.steps);
  if (plan.period > 0) watching.max_step = std::min(options.max_step, plan.period / 4);
  const System system(field.model, {{}, field.model.derivatives});
  LongRun ensemble(field, plan, watching, fates);
  run_ensemble(system, watching, ensemble, team);
  if (plan.measures_lyapunov) measure_lyapunov(field.model, plan, options, fates, team);
  return fates;
}

}  // namespace trophos::dynamics
