// Evaluates a system at one time and state, for all that happens between steps.
//
// The trajectories of one thread share an evaluator. It loads their inputs and latches only when
// the stamp differs, so mark_changed() must follow each change to those.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <vector>

#include "expr/evaluator.h"
#include "model/system.h"

namespace trophos {

// What stays fixed for a trajectory between its breakpoints.
struct Bindings {
  std::vector<double> inputs;
  std::vector<double> latches;
  std::uint64_t stamp = 0;  // renewed by PointEvaluator::mark_changed() after each change
};

// Each result lasts until the next call of its kind.
class PointEvaluator {
 public:
  PointEvaluator(const System& system, InstructionSet instructions)
      : system_(system),
        kernels_(kernels_for(instructions, 1)),
        timed_switches_(system.timed_switches),
        rates_{Evaluator(system.rates, kernels_)},
        auxiliary_{Evaluator(system.auxiliary, kernels_)} {}

  void mark_changed(Bindings& bindings) { bindings.stamp = ++last_stamp_; }
  TimedSwitches& timed_switches() { return timed_switches_; }

  // `state` is as the solver holds it, with logarithms where the bindings's flags say so.
  const double* rates(const Bindings& bindings, double time, const double* state) {
    const double* const flags = &bindings.latches[system_.first_log_flag];
    const auto logged = static_cast<std::size_t>(std::count(flags, flags + system_.variables, 1.0));
    const RateTape tape = rate_tape(logged > 0, logged == system_.loggable);
    return run(rates_, tape, bindings, time, state);
  }
  const double* read(std::size_t tape, const Bindings& bindings, double time, const double* state) {
    return run(auxiliary_, tape, bindings, time, state);
  }
  const double* rounding(const Bindings& bindings, double time, const double* state) {
    if (!rounding_) rounding_.emplace(BoundEvaluator{Evaluator(system_.rounding(), kernels_)});
    return run(*rounding_, 0, bindings, time, state);
  }

 private:
  struct BoundEvaluator {
    Evaluator evaluator;
    std::uint64_t stamp = 0;
  };

  const double* run(BoundEvaluator& bound, std::size_t tape, const Bindings& bindings, double time,
                    const double* state) {
    Evaluator& evaluator = bound.evaluator;
    if (bound.stamp != bindings.stamp) {
      evaluator.bind(0, bindings.inputs.data(), bindings.latches.data());
      bound.stamp = bindings.stamp;
    }
    *evaluator.time() = time;
    std::copy_n(state, system_.size, evaluator.state());
    kernels_.unlog(evaluator.state(), &bindings.latches[system_.first_log_flag], system_.variables,
                   system_.directions);
    return evaluator.run(tape);
  }

  const System& system_;
  const Kernels& kernels_;
  TimedSwitches timed_switches_;
  BoundEvaluator rates_;
  BoundEvaluator auxiliary_;
  std::optional<BoundEvaluator> rounding_;
  std::uint64_t last_stamp_ = 0;
};

}  // namespace trophos
