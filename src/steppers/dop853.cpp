#include "steppers/dop853.h"

#include <cmath>

#include "steppers/dop853_tableau.h"

namespace trophos {
namespace {

using dop853::kA;
using dop853::kEnd;
using dop853::kStages;
using dop853::Weights;

// The published code blends this estimate with one of order 3, to mimic an error of order 8. That
// blend shrinks when a step is bad, and lets a few steps through with thousands of times the
// tolerance. This share of the plain estimate keeps the global error near the tolerance.
constexpr double kErrorShare = 0.2;

Weights mix(double a, const Weights& x, double b, const Weights& y) {
  Weights sum{};
  for (std::size_t s = 0; s < kStages; ++s) sum[s] = a * x[s] + b * y[s];
  return sum;
}

Weights only(std::size_t stage) {
  Weights weights{};
  weights[stage] = 1;
  return weights;
}

}  // namespace

Dop853::Dop853(Block& block)
    : block_(block),
      stages_(make_buffers(kStages, block.rows * block.width)),
      error5_(block.rows * block.width),
      difference_(block.rows * block.width),
      norms_(block.width),
      stiffness_(block.width),
      to_error5_(combination(stages_, mix(kErrorShare, dop853::kError5, 0, {}))),
      state_gap_(combination(stages_, mix(1, kA[kEnd], -1, kA[kEnd - 1]))),
      rate_gap_(combination(stages_, mix(1, only(kEnd), -1, only(kEnd - 1)))) {
  for (const Weights& row : kA) to_stage_.push_back(combination(stages_, row));
  // The first three terms are Hermite's cubic.
  const double* const change = block.dense[0].data();
  to_dense_ = {to_stage_[kEnd],
               {{stages_[0].data(), 1}, {change, -1}},
               {{change, 2}, {stages_[0].data(), -1}, {stages_[kEnd].data(), -1}}};
  for (const Weights& row : dop853::kDense) to_dense_.push_back(combination(stages_, row));
}

// Takes the rate of the stage before, and returns that of stage s.
const double* Dop853::stage(std::size_t s, const double* rate) {
  Block& b = block_;
  const Combination& terms = to_stage_[s];
  double* const state = b.evaluator.state();
  b.kernels.advance(
      {rate, stages_[s - 1].data(), terms.data(), terms.size(), b.state.data(), state},
      b.step.data(), b.rows);
  if (s == kEnd) b.copy(b.new_state.data(), state);
  return b.evaluate(dop853::kC[s]);
}

void Dop853::attempt() {
  Block& b = block_;
  const double* rate = b.rate.data();
  for (std::size_t s = 1; s <= kEnd; ++s) rate = stage(s, rate);
  b.copy(b.new_rate.data(), rate);
  b.kernels.scale(stages_[kEnd].data(), rate, b.step.data(), b.rows);

  b.weigh();
  b.combine(error5_.data(), nullptr, to_error5_);
  b.kernels.norm(b.error.data(), error5_.data(), b.weights.data(), b.rows);
  b.reject_where_not_finite(b.new_rate.data());
}

void Dop853::make_dense(const double* needed) {
  const double* rate = block_.new_rate.data();
  for (std::size_t s = kEnd + 1; s < kStages; ++s) rate = stage(s, rate);
  block_.kernels.scale(stages_.back().data(), rate, block_.step.data(), block_.rows);
  block_.dense_terms = to_dense_.size();
  for (std::size_t k = 0; k < to_dense_.size(); ++k) {
    block_.combine(block_.dense[k].data(), nullptr, to_dense_[k]);
  }
  block_.measure_defect(difference_.data());
  block_.count_local_error(difference_.data(), needed);
}

const double* Dop853::stiffness() {
  Block& b = block_;
  b.combine(difference_.data(), nullptr, rate_gap_);
  b.kernels.norm(stiffness_.data(), difference_.data(), b.weights.data(), b.rows);
  b.combine(difference_.data(), nullptr, state_gap_);
  b.kernels.norm(norms_.data(), difference_.data(), b.weights.data(), b.rows);
  for (std::size_t l = 0; l < b.width; ++l) {
    stiffness_[l] = norms_[l] > 0 ? stiffness_[l] / norms_[l] : 0;
  }
  return stiffness_.data();
}

}  // namespace trophos
