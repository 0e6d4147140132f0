#include "likelihood/filter.h"

#include <algorithm>
#include <cmath>

namespace trophos::fit {

Filter::Filter(const Likelihood& likelihood, const System& system)
    : Evaluation(likelihood, system),
      at_(likelihood, directions_),
      stride_(1 + directions_),
      states_(likelihood.segments.size() * at_.size * stride_),
      units_(likelihood.segments.size() * at_.n),
      costs_(likelihood.segments.size()),
      prior_mean_(at_.n * stride_),
      loading_(at_.n * stride_),
      cross_(at_.n * stride_),
      mean_(stride_),
      variance_(stride_),
      mean_gain_(stride_),
      variance_gain_(stride_),
      work_(stride_) {
  assessment_.variances.resize(likelihood.observations.size());
}

// A wild trial takes many times the steps of a tame one, and mostly shows itself at once.
void Filter::begin(const double* point, const Data& data, double highest_cost) {
  constexpr double kRounding = 1;
  Evaluation::begin(point, data, highest_cost);
  cost_allowance_ = highest_cost + kRounding;
  for (std::size_t segment = 0; segment < likelihood_.segments.size() && highest_cost < kInfinity;
       ++segment) {
    const Segment& part = likelihood_.segments[segment];
    for (std::size_t k = part.first.front(); k < part.first.back(); ++k) {
      if (!is_origin(segment, k)) cost_allowance_ -= least_cost(part.series, k);
    }
  }
}

// That of a perfect prediction without any doubt.
double Filter::least_cost(std::size_t series, std::size_t k) {
  if (data_.sides[k] != 0) return 0;
  observation_variance(series, k, work_.data());
  return 0.5 * std::log(work_[0]) + kHalfLogTwoPi + (likelihood_.is_logged() ? data_.values[k] : 0);
}

bool Filter::is_origin(std::size_t segment, std::size_t k) const {
  const Segment& part = likelihood_.segments[segment];
  const std::size_t channel = likelihood_.observations[k].channel;
  const bool is_first = k == part.first[0] || likelihood_.observations[k - 1].channel != channel;
  return k < part.first[1] && is_first && channel < at_.n && !std::isnan(origin(segment, channel));
}

void Filter::add_product(double* sum, const double* a, const double* b, double factor) const {
  sum[0] += factor * a[0] * b[0];
  for (std::size_t d = 1; d < stride_; ++d) sum[d] += factor * (a[d] * b[0] + a[0] * b[d]);
}

void Filter::observation_variance(std::size_t series, std::size_t k, double* out) const {
  const Observation& observation = likelihood_.observations[k];
  const std::size_t input = likelihood_.n_parameters + at_.n + observation.group;
  const bool is_known = !std::isnan(observation.known);
  double sd =
      is_known ? observation.known : likelihood_.inputs[series * likelihood_.n_inputs + input];
  std::fill_n(out, stride_, 0);
  for (std::size_t d = 0; d < likelihood_.layout.directions && !is_known; ++d) {
    if (likelihood_.directions[d] != input) continue;
    sd = point_[likelihood_.layout.coordinate(series, d)];
    if (directions_ > 0) out[1 + d] = 2 * sd;
  }
  out[0] = sd * sd;
}

// The origin of a variable is its first observation, on which the likelihood is conditional.
void Filter::place_origins(std::size_t segment) {
  const Segment& part = likelihood_.segments[segment];
  for (std::size_t i = 0; i < at_.n; ++i) {
    if (std::isnan(origin(segment, i))) continue;
    std::fill_n(state(segment, i), stride_, 0);
    for (std::size_t j = 0; j < at_.n; ++j)
      std::fill_n(state(segment, at_.covariance(i, j)), stride_, 0);
    std::size_t k = part.first[0];
    while (likelihood_.observations[k].channel != i) ++k;
    state(segment, i)[0] =
        likelihood_.is_logged() ? std::log(origin(segment, i)) : origin(segment, i);
    observation_variance(part.series, k, state(segment, at_.covariance(i, i)));
  }
}

// About the standard deviations that the job will reach.
void Filter::write_units(std::size_t segment, double span, double* inputs) {
  double* const units = &units_[segment * at_.n];
  for (std::size_t i = 0; i < at_.n; ++i) {
    const double sd = inputs[likelihood_.process_inputs[i]];
    units[i] = std::sqrt(state(segment, at_.covariance(i, i))[0] + sd * sd * span);
    if (!likelihood_.is_logged()) units[i] += 1e-3 * std::fabs(state(segment, i)[0]);
    if (!(units[i] > 0)) units[i] = likelihood_.is_logged() ? 0.1 : 1;
    inputs[at_.units + i] = units[i];
  }
}

void Filter::describe(std::size_t segment, std::size_t link, Job& job, double* inputs) {
  describe_series(segment, job, inputs);
  if (link == 0) {
    costs_[segment] = 0;
    std::fill_n(state(segment, 0), at_.size * stride_, 0);
    place_origins(segment);
  } else {
    job.start = job.times[link - 1];
    job.events_done = true;
  }
  job.times += link;
  job.n_times = 1;
  write_units(segment, job.times[0] - job.start, inputs);
  for (std::size_t d = 0; d < directions_; ++d) {
    inputs[at_.anchors + d] = inputs[likelihood_.directions[d]];
  }
  const auto hand_over = [&](std::size_t r, double value, double factor) {
    inputs[at_.given + r] = value;
    for (std::size_t d = 0; d < directions_; ++d) {
      inputs[at_.seed(r, d)] = factor * state(segment, r)[1 + d];
    }
  };
  for (std::size_t i = 0; i < at_.n; ++i) {
    const double mean = state(segment, i)[0];
    const double x = likelihood_.is_logged() ? std::exp(mean) : mean;
    // NaN leaves the first job with the model's initial value, which a lost mean must not.
    if (link > 0 && !std::isfinite(x)) costs_[segment] = kNaN;
    hand_over(i, link == 0 ? origin(segment, i) : x, likelihood_.is_logged() ? x : 1);
    for (std::size_t j = 0; j <= i; ++j) {
      const std::size_t r = at_.covariance(i, j);
      const double factor = 1 / (inputs[at_.units + i] * inputs[at_.units + j]);
      hand_over(r, 1 + factor * state(segment, r)[0], factor);
    }
  }
}

void Filter::record(std::size_t segment, std::size_t link, std::size_t /*k*/,
                    const Sample& sample) {
  const double* const units = &units_[segment * at_.n];
  const bool is_logged = likelihood_.is_logged();
  for (std::size_t i = 0; i < at_.n; ++i) {
    double* const mean = state(segment, i);
    mean[0] = is_logged ? sample.log_value(i) : sample.value(i);
    for (std::size_t d = 0; d < directions_; ++d) {
      mean[1 + d] = is_logged ? sample.log_derivative(i, d) : sample.derivative(i, d);
    }
    for (std::size_t j = 0; j <= i; ++j) {
      const std::size_t r = at_.covariance(i, j);
      double* const entry = state(segment, r);
      const double unit = units[i] * units[j];
      entry[0] = unit * (sample.value(r) - 1);
      for (std::size_t d = 0; d < directions_; ++d) entry[1 + d] = unit * sample.derivative(r, d);
    }
  }
  std::copy_n(state(segment, 0), prior_mean_.size(), prior_mean_.begin());
  // The events of the start have moved what was observed after them.
  if (link == 0) place_origins(segment);

  // One observation at a time (Durbin & Koopman 2012, section 6.4). They are sorted by channel,
  // and followed by any without a value, which only ask for the filtered state.
  const Segment& part = likelihood_.segments[segment];
  for (std::size_t k = part.first[link]; k < part.first[link + 1]; ++k) {
    const bool is_query = std::isnan(data_.values[k]);
    if (is_origin(segment, k) && !is_query) continue;
    project(segment, likelihood_.observations[k].channel, sample);
    const double before = costs_[segment];
    if (!is_query) update(segment, k);
    if (cost_allowance_ < kInfinity)
      cost_allowance_ -= costs_[segment] - before - least_cost(part.series, k);
    assessment_.predicted[k] = mean_[0];
    assessment_.variances[k] = variance_[0];
    std::copy_n(mean_.begin() + 1, directions_, assessment_.slopes.data() + k * directions_);
  }
  if (cost_allowance_ < 0) assessment_.failure.status = Status::Stopped;
}

// Sets the mean and variance of a channel, and its covariance with the state.
void Filter::project(std::size_t segment, std::size_t channel, const Sample& sample) {
  if (channel < at_.n) {
    std::copy_n(state(segment, channel), stride_, mean_.begin());
    for (std::size_t i = 0; i < at_.n; ++i) {
      std::copy_n(state(segment, at_.covariance(i, channel)), stride_, dual(cross_, i));
    }
    std::copy_n(dual(cross_, channel), stride_, variance_.begin());
    return;
  }
  const std::size_t first = (channel - at_.n) * (1 + at_.n);
  const auto read = [&](std::size_t output, double* out) {
    out[0] = sample.output(output);
    for (std::size_t d = 0; d < directions_; ++d) out[1 + d] = sample.output_derivative(output, d);
  };
  read(first, mean_.data());
  std::fill(cross_.begin(), cross_.end(), 0);
  std::fill(variance_.begin(), variance_.end(), 0);
  for (std::size_t j = 0; j < at_.n; ++j) {
    double* const loading = dual(loading_, j);
    read(first + 1 + j, loading);
    add_product(mean_.data(), loading, state(segment, j));
    add_product(mean_.data(), loading, dual(prior_mean_, j), -1);
    for (std::size_t i = 0; i < at_.n; ++i) {
      add_product(dual(cross_, i), loading, state(segment, at_.covariance(i, j)));
    }
  }
  for (std::size_t j = 0; j < at_.n; ++j) {
    add_product(variance_.data(), dual(loading_, j), dual(cross_, j));
  }
}

// A value beyond a limit moves the state to the first two moments of the truncated normal.
void Filter::update(std::size_t segment, std::size_t k) {
  const std::size_t series = likelihood_.segments[segment].series;
  observation_variance(series, k, work_.data());
  for (std::size_t d = 0; d < stride_; ++d) variance_[d] += work_[d];
  const double variance = variance_[0];
  const double sd = std::sqrt(variance);
  const double side = data_.sides[k];
  const double z = likelihood_.errors == Errors::Innovations ? data_.values[k]
                                                             : (data_.values[k] - mean_[0]) / sd;

  // The cost's first three derivatives by z.
  double slope = z;
  double curvature = 1;
  double third_derivative = 0;
  if (side == 0) {
    costs_[segment] += 0.5 * z * z + std::log(sd) + kHalfLogTwoPi;
    if (likelihood_.is_logged()) costs_[segment] += data_.values[k];
  } else {
    const double inside = -side * z;
    const auto [log_mass, hazard] = normal_tail(inside);
    costs_[segment] -= log_mass;
    slope = side * hazard;
    curvature = hazard * (inside + hazard);
    third_derivative = -side * (hazard - curvature * (inside + 2 * hazard));
  }
  mean_gain_[0] = slope / sd;
  variance_gain_[0] = curvature / variance;
  for (std::size_t d = 1; d < stride_; ++d) {
    const double by_log_sd = work_[d] = 0.5 * variance_[d] / variance;
    const double by_z = -mean_[d] / sd - z * by_log_sd;
    mean_gain_[d] = (curvature * by_z - slope * by_log_sd) / sd;
    variance_gain_[d] = (third_derivative * by_z - 2 * curvature * by_log_sd) / variance;
  }
  assessment_.add(series, directions_, mean_.data() + 1, -mean_gain_[0], variance_gain_[0]);
  assessment_.add(series, directions_, work_.data() + 1, (side == 0 ? 1 : 0) - z * slope,
                  side == 0 ? 2 : curvature * z * z);

  for (std::size_t i = 0; i < at_.n; ++i) {
    add_product(state(segment, i), dual(cross_, i), mean_gain_.data());
    std::fill(work_.begin(), work_.end(), 0);
    add_product(work_.data(), dual(cross_, i), variance_gain_.data());
    for (std::size_t j = 0; j <= i; ++j) {
      add_product(state(segment, at_.covariance(i, j)), work_.data(), dual(cross_, j), -1);
    }
  }
}

void Filter::add_up() {
  for (const double cost : costs_) assessment_.cost += cost;
}

}  // namespace trophos::fit
