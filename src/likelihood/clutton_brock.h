// The weighted losses of Clutton-Brock (1967), as in Jost (1998, equation 7.5): predictions from
// data whose own error is carried along.
//
// The weight's sum over the squared derivatives by the origin is the variance that the moment
// equations carry, so the system must be theirs. Every segment starts from data on all variables.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <vector>

#include "likelihood/evaluation.h"
#include "likelihood/moment_equations.h"

namespace trophos::fit {

class CluttonBrock : public Evaluation {
 public:
  CluttonBrock(const Likelihood& likelihood, const System& system)
      : Evaluation(likelihood, system),
        at_(likelihood, directions_),
        variances_(likelihood.observations.size() * (1 + directions_)),
        work_(2 * directions_) {}

  void describe(std::size_t segment, std::size_t /*link*/, Job& job, double* inputs) override {
    describe_series(segment, job, inputs);
    std::fill(inputs + at_.units, inputs + at_.anchors, likelihood_.cv);
    std::fill(inputs + at_.anchors, inputs + at_.given, 0);
    std::fill_n(inputs + at_.given, at_.size, 1);
    for (std::size_t i = 0; i < at_.n; ++i) {
      inputs[at_.given + i] = origin(segment, i);
      inputs[at_.given + at_.covariance(i, i)] = 2;
    }
  }

  void record(std::size_t segment, std::size_t /*link*/, std::size_t k,
              const Sample& sample) override {
    const Segment& part = likelihood_.segments[segment];
    for (std::size_t at = part.first[k]; at < part.first[k + 1]; ++at) {
      const std::size_t i = likelihood_.observations[at].channel;
      double* const variance = variances_.data() + at * (1 + directions_);
      assessment_.predicted[at] = sample.log_value(i);
      variance[0] = sample.value(at_.covariance(i, i)) - 1;
      for (std::size_t d = 0; d < directions_; ++d) {
        assessment_.slopes[at * directions_ + d] = sample.log_derivative(i, d);
        variance[1 + d] = sample.derivative(at_.covariance(i, i), d);
      }
    }
  }

 private:
  // In units of the observed value, so that the weight is cv^2 (1 + ratio^2 variance).
  void add_one(std::size_t series, std::size_t k) {
    const double* const variance = variances_.data() + k * (1 + directions_);
    const double* const slopes = assessment_.slopes.data() + k * directions_;
    const double ratio = std::exp(assessment_.predicted[k] - data_.values[k]);
    const double inflation = 1 + ratio * ratio * std::max(variance[0], 0.0);
    const double sd = likelihood_.cv * std::sqrt(inflation);
    const double z = (ratio - 1) / sd;
    double* const by_z = work_.data();
    double* const by_log_sd = by_z + directions_;
    for (std::size_t d = 0; d < directions_; ++d) {
      by_log_sd[d] = ratio * ratio * (variance[0] * slopes[d] + 0.5 * variance[1 + d]) / inflation;
      by_z[d] = ratio * slopes[d] / sd - z * by_log_sd[d];
    }
    assessment_.cost += 0.5 * z * z;
    assessment_.add(series, directions_, by_z, z, 1);
    if (likelihood_.errors == Errors::CluttonBrock1) return;
    assessment_.cost += std::log(sd) + data_.values[k] + kHalfLogTwoPi;
    assessment_.add(series, directions_, by_log_sd, 1, 1);
  }

  void add_up() override {
    for (const Segment& segment : likelihood_.segments) {
      for (std::size_t k = segment.first.front(); k < segment.first.back(); ++k) {
        add_one(segment.series, k);
      }
    }
  }

  MomentLayout at_;
  std::vector<double> variances_;  // by observation: its variance over cv^2, with derivatives
  std::vector<double> work_;
};

}  // namespace trophos::fit
