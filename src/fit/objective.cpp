#include "fit/objective.h"

#include <algorithm>
#include <cmath>

#include "fit/filter.h"
#include "fit/noise.h"
#include "fit/spread.h"

namespace trophos::fit {
namespace {

// Observations scatter independently around the solution of each segment.
class Scatter : public Objective {
 public:
  using Objective::Objective;

  void describe(std::size_t segment, std::size_t /*link*/, Job& job, double* inputs) override {
    describe_series(segment, job, inputs);
    for (std::size_t i = 0; i < problem_.n_variables; ++i) {
      if (!std::isnan(origin(segment, i))) inputs[problem_.n_parameters + i] = origin(segment, i);
    }
  }

  void record(std::size_t segment, std::size_t /*link*/, std::size_t k,
              const Sample& sample) override {
    const Segment& part = problem_.segments[segment];
    for (std::size_t at = part.first[k]; at < part.first[k + 1]; ++at) {
      double* const slopes = assessment_.slopes.data() + at * directions_;
      assessment_.predicted[at] = read(sample, problem_.observations[at].channel, slopes);
      for (std::size_t d = 0; part.starts_from_data && d < directions_; ++d) {
        const std::size_t input = problem_.directions[d];
        if (input < problem_.n_parameters) continue;
        if (!std::isnan(origin(segment, input - problem_.n_parameters))) slopes[d] = 0;
      }
    }
  }

 private:
  double read(const Sample& sample, std::size_t channel, double* slopes) const {
    const bool is_logged = problem_.is_logged();
    if (channel < sample.n_variables) {
      for (std::size_t d = 0; d < directions_; ++d) {
        slopes[d] = is_logged ? sample.log_derivative(channel, d) : sample.derivative(channel, d);
      }
      return is_logged ? sample.log_value(channel) : sample.value(channel);
    }
    const std::size_t output = channel - sample.n_variables;
    const double value = sample.output(output);
    for (std::size_t d = 0; d < directions_; ++d) {
      slopes[d] = sample.output_derivative(output, d) / (is_logged ? value : 1);
    }
    return is_logged ? std::log(value) : value;
  }

  void add_up() override { assess_noise(problem_, data_, directions_, assessment_); }
};

// The weighted losses of Clutton-Brock (1967), as in Jost (1998, equation 7.5). The weight's sum
// over the squared derivatives by the origin is the variance that the spread model carries.
class CluttonBrock : public Objective {
 public:
  CluttonBrock(const Problem& problem, const System& system)
      : Objective(problem, system),
        at_(problem, directions_),
        spread_(problem.observations.size() * (1 + directions_)),
        work_(2 * directions_) {}

  void describe(std::size_t segment, std::size_t /*link*/, Job& job, double* inputs) override {
    describe_series(segment, job, inputs);
    std::fill(inputs + at_.units, inputs + at_.anchors, problem_.cv);
    std::fill(inputs + at_.anchors, inputs + at_.given, 0);
    std::fill_n(inputs + at_.given, at_.size, 1);
    for (std::size_t i = 0; i < at_.n; ++i) {
      inputs[at_.given + i] = origin(segment, i);
      inputs[at_.given + at_.covariance(i, i)] = 2;
    }
  }

  void record(std::size_t segment, std::size_t /*link*/, std::size_t k,
              const Sample& sample) override {
    const Segment& part = problem_.segments[segment];
    for (std::size_t at = part.first[k]; at < part.first[k + 1]; ++at) {
      const std::size_t i = problem_.observations[at].channel;
      double* const spread = spread_.data() + at * (1 + directions_);
      assessment_.predicted[at] = sample.log_value(i);
      spread[0] = sample.value(at_.covariance(i, i)) - 1;
      for (std::size_t d = 0; d < directions_; ++d) {
        assessment_.slopes[at * directions_ + d] = sample.log_derivative(i, d);
        spread[1 + d] = sample.derivative(at_.covariance(i, i), d);
      }
    }
  }

 private:
  // In units of the observed value, so that the weight is cv^2 (1 + ratio^2 spread).
  void add_one(std::size_t series, std::size_t k) {
    const double* const spread = spread_.data() + k * (1 + directions_);
    const double* const slopes = assessment_.slopes.data() + k * directions_;
    const double ratio = std::exp(assessment_.predicted[k] - data_.values[k]);
    const double inflation = 1 + ratio * ratio * std::max(spread[0], 0.0);
    const double sd = problem_.cv * std::sqrt(inflation);
    const double z = (ratio - 1) / sd;
    double* const by_z = work_.data();
    double* const by_log_sd = by_z + directions_;
    for (std::size_t d = 0; d < directions_; ++d) {
      by_log_sd[d] = ratio * ratio * (spread[0] * slopes[d] + 0.5 * spread[1 + d]) / inflation;
      by_z[d] = ratio * slopes[d] / sd - z * by_log_sd[d];
    }
    assessment_.cost += 0.5 * z * z;
    assessment_.add(series, directions_, by_z, z, 1);
    if (problem_.criterion == Criterion::CluttonBrock1) return;
    assessment_.cost += std::log(sd) + data_.values[k] + kHalfLogTwoPi;
    assessment_.add(series, directions_, by_log_sd, 1, 1);
  }

  void add_up() override {
    for (const Segment& segment : problem_.segments) {
      for (std::size_t k = segment.first.front(); k < segment.first.back(); ++k) {
        add_one(segment.series, k);
      }
    }
  }

  SpreadLayout at_;
  std::vector<double> spread_;  // by observation: its variance over cv^2, with derivatives
  std::vector<double> work_;
};

bool all_finite(const std::vector<double>& values) {
  return std::all_of(values.begin(), values.end(), [](double x) { return std::isfinite(x); });
}

}  // namespace

Objective::Objective(const Problem& problem, const System& system)
    : problem_(problem), directions_(system.directions) {
  assessment_.slopes.resize(problem.observations.size() * directions_);
}

void Objective::begin(const double* point, const Data& data, double /*bar*/) {
  point_ = point;
  data_ = data;
  const std::size_t rows = problem_.layout.series * directions_;
  assessment_.cost = 0;
  assessment_.gradient.assign(rows, 0);
  assessment_.information.assign(rows * directions_, 0);
  assessment_.predicted.assign(problem_.observations.size(), kNaN);
  assessment_.scales = problem_.scales;
  assessment_.scale_slopes.assign(problem_.scales.size(), 0);
  assessment_.failure.status = Status::Done;
}

void Objective::describe_series(std::size_t segment, Job& job, double* inputs) const {
  const Segment& part = problem_.segments[segment];
  problem_.write_inputs(part.series, point_, inputs);
  job.start = part.start;
  job.times = part.times.data();
  job.n_times = part.times.size();
  job.events_done = part.starts_from_data;
}

void Objective::fail(const Outcome& outcome) {
  if (!failed()) assessment_.failure = outcome;
}

const Assessment& Objective::conclude() {
  if (!failed()) add_up();
  if (failed() || !std::isfinite(assessment_.cost) || !all_finite(assessment_.gradient) ||
      !all_finite(assessment_.information)) {
    assessment_.cost = kInfinity;
  }
  return assessment_;
}

std::unique_ptr<Objective> make_objective(const Problem& problem, const System& system) {
  if (problem.criterion == Criterion::Likelihood) return std::make_unique<Scatter>(problem, system);
  if (problem.criterion == Criterion::Filter) return std::make_unique<Filter>(problem, system);
  return std::make_unique<CluttonBrock>(problem, system);
}

}  // namespace trophos::fit
