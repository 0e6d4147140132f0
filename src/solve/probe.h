// Evaluates a system for one trajectory at a time, for all that happens between steps.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <vector>

#include "expr/evaluator.h"
#include "solve/system.h"

namespace trophos {

// What stays fixed for a trajectory between its breakpoints.
struct Setting {
  std::vector<double> inputs;
  std::vector<double> latches;
  std::uint64_t stamp = 0;  // renewed by Probe::touch() after each change
};

// The lanes of one solver share a probe. Each result lasts until the next call of its kind.
class Probe {
 public:
  Probe(const System& system, InstructionSet instructions)
      : system_(system),
        kernels_(kernels_for(instructions, 1)),
        clock_(system.clock),
        rates_{Evaluator(system.rates, kernels_)},
        reader_{Evaluator(system.probe, kernels_)} {}

  void touch(Setting& setting) { setting.stamp = ++last_stamp_; }
  Clock& clock() { return clock_; }

  // `state` is as the solver holds it, with logarithms where the setting's flags say so.
  const double* rates(const Setting& setting, double time, const double* state) {
    const double* const flags = &setting.latches[system_.first_log_flag];
    const auto logged = static_cast<std::size_t>(std::count(flags, flags + system_.variables, 1.0));
    const RateTape tape = rate_tape(logged > 0, logged == system_.loggable);
    return run(rates_, tape, setting, time, state);
  }
  const double* read(std::size_t tape, const Setting& setting, double time, const double* state) {
    return run(reader_, tape, setting, time, state);
  }
  const double* rounding(const Setting& setting, double time, const double* state) {
    if (!rounding_) rounding_.emplace(Bound{Evaluator(system_.rounding(), kernels_)});
    return run(*rounding_, 0, setting, time, state);
  }

 private:
  struct Bound {
    Evaluator evaluator;
    std::uint64_t stamp = 0;
  };

  const double* run(Bound& bound, std::size_t tape, const Setting& setting, double time,
                    const double* state) {
    Evaluator& evaluator = bound.evaluator;
    if (bound.stamp != setting.stamp) {
      evaluator.bind(0, setting.inputs.data(), setting.latches.data());
      bound.stamp = setting.stamp;
    }
    *evaluator.time() = time;
    std::copy_n(state, system_.size, evaluator.state());
    kernels_.unlog(evaluator.state(), &setting.latches[system_.first_log_flag], system_.variables,
                   system_.directions);
    return evaluator.run(tape);
  }

  const System& system_;
  const Kernels& kernels_;
  Clock clock_;
  Bound rates_;
  Bound reader_;
  std::optional<Bound> rounding_;
  std::uint64_t last_stamp_ = 0;
};

}  // namespace trophos
