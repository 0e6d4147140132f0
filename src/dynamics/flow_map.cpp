#include "dynamics/flow_map.h"

#include <algorithm>
#include <functional>
#include <utility>

#include "dynamics/long_run.h"

namespace trophos::dynamics {
namespace {

Model without_extinction(Model model) {
  std::fill(model.extinct_below.begin(), model.extinct_below.end(), kNaN);
  return model;
}

Request with_parameter(const VectorField& field) {
  Request request = by_initial_values(field.model);
  if (field.parameters[0] < field.model.n_parameters) {
    request.directions.push_back(field.parameters[0]);
  }
  return request;
}

Options for_shooting(Options options, bool observes) {
  options.rtol = 1e-11;
  options.sensitivity_slack = 1e3;
  options.max_steps = 20000;
  options.observe_steps = observes;
  return options;
}

// A job for each start.
class SegmentJobs : public JobSource {
 public:
  SegmentJobs(const FieldEvaluator& field, const std::vector<Vector>& starts, Vector times)
      : inputs_(field.inputs()), starts_(starts), times_(std::move(times)) {}

  bool next(Job& job) override {
    if (next_ == starts_.size() || has_failed) return false;
    job.id = next_++;
    std::copy_backward(starts_[job.id].begin(), starts_[job.id].end(), inputs_.end());
    job.inputs = inputs_.data();
    job.times = times_.data();
    job.n_times = times_.size();
    return true;
  }
  bool record(const Job& job, std::size_t /*k*/, const Sample& sample) override {
    if (on_sample) on_sample(job.id, sample);
    return true;
  }
  bool step(const Job& job, StepView& step) override {
    if (on_step) on_step(job.id, step);
    return true;
  }
  void finish(const Job& /*job*/, const Outcome& outcome) override {
    if (outcome.status != Status::Done) has_failed = true;
  }

  std::function<void(std::size_t, const Sample&)> on_sample;
  std::function<void(std::size_t, StepView&)> on_step;
  bool has_failed = false;

 private:
  Vector inputs_;
  const std::vector<Vector>& starts_;
  Vector times_;
  std::size_t next_ = 0;
};

}  // namespace

FlowMap::FlowMap(const FieldEvaluator& field, Options options, ThreadGroup& threads)
    : field_(field),
      threads_(threads),
      linearised_(without_extinction(field.source().model), with_parameter(field.source())),
      plain_(without_extinction(field.source().model), {{}, field.source().model.derivatives}),
      linearised_solver_(linearised_, for_shooting(options, false),
                         block_width(linearised_, kNarrowBlock)),
      plain_solver_(plain_, for_shooting(std::move(options), true),
                    block_width(plain_, kNarrowBlock)) {}

std::vector<FlowSegment> FlowMap::segments(const std::vector<Vector>& starts, double duration,
                                           const std::vector<bool>& logged) {
  const std::size_t n = field_.size();
  std::vector<FlowSegment> result(starts.size(), {Vector(n), Vector(n), Matrix(n, n), Vector(n)});
  SegmentJobs batch(field_, starts, {duration});
  batch.on_sample = [&](std::size_t id, const Sample& sample) {
    FlowSegment& segment = result[id];
    for (std::size_t i = 0; i < n; ++i) {
      segment.end[i] = sample.value(i);
      segment.log_end[i] = sample.log_value(i);
      for (std::size_t d = 0; d < linearised_.directions; ++d) {
        const double slope = logged[i] ? sample.log_derivative(i, d) : sample.derivative(i, d);
        (d < n ? segment.by_start(i, d) : segment.by_parameter[i]) = slope;
      }
    }
  };
  linearised_solver_.run(batch, threads_);
  if (batch.has_failed) result.clear();
  return result;
}

Ranges FlowMap::range(const std::vector<Vector>& starts, double duration) {
  std::vector<OrbitRecord> orbits(starts.size(), OrbitRecord(field_.size(), 0, false));
  SegmentJobs batch(field_, starts, {duration});
  batch.on_step = [&](std::size_t id, StepView& step) { orbits[id].add(step); };
  plain_solver_.run(batch, threads_);
  Ranges ranges(field_.size());
  for (const OrbitRecord& orbit : orbits) ranges.include(orbit.window);
  return ranges;
}

std::vector<Vector> FlowMap::states(const Vector& start, double duration, std::size_t count) {
  Vector times;
  for (std::size_t k = 0; k < count; ++k) {
    times.push_back(duration * static_cast<double>(k) / static_cast<double>(count));
  }
  const std::vector<Vector> starts = {start};
  std::vector<Vector> result;
  SegmentJobs batch(field_, starts, times);
  batch.on_sample = [&](std::size_t /*id*/, const Sample& sample) {
    result.emplace_back();
    for (std::size_t i = 0; i < start.size(); ++i) result.back().push_back(sample.value(i));
  };
  plain_solver_.run(batch, threads_);
  return result;
}

}  // namespace trophos::dynamics
