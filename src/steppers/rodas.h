// The stepper for stiff problems.
//
// It is the Rosenbrock method Rodas5P, of order 5, which takes one sparse LU factorisation for each
// step and no iteration. Its order rests on an exact Jacobian, so each lane must be bound again
// when its latches change.
#pragma once

#include <cstddef>
#include <vector>

#include "model/point_evaluator.h"
#include "steppers/block.h"

namespace trophos {

class Rodas {
 public:
  Rodas(Block& block, const Linearisation& linearisation);

  void bind(std::size_t lane, const Bindings& bindings) {
    jacobian_.bind(lane, bindings.inputs.data(), bindings.latches.data());
  }
  // Sets the block's new_state, new_rate, weights and error.
  void attempt();
  // As Dop853::make_dense().
  void make_dense(const double* needed);
  // The size of the dominant eigenvalue of one lane's Jacobian, by power iteration.
  double spectral_radius(std::size_t lane);
  // The work of a step, in steps of the explicit method.
  double relative_cost() const;
  const double* errors() const { return stages_.back().data(); }

 private:
  void solve(double* x) { block_.kernels.solve(lu_.pattern, factors_.data(), x); }

  Block& block_;
  const SymbolicLu& lu_;
  std::size_t jacobian_work_;
  Evaluator jacobian_;
  const double* entries_ = nullptr;
  std::vector<Buffer> stages_;
  Buffer factors_, work_, drift_;
  std::vector<Combination> to_state_;
  std::vector<Combination> to_right_side_;
  std::vector<Combination> to_dense_;
  std::vector<double> vector_, product_;
};

}  // namespace trophos
