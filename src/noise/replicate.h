// One noisy trajectory: its stream, the times at which it must stop, and its environmental noise.
#pragma once

#include <algorithm>
#include <atomic>
#include <cstddef>
#include <vector>

#include "driver/trajectory.h"
#include "noise/process_noise.h"
#include "rng/random.h"

namespace trophos {

// Time is cut into intervals, none across an output time or a breakpoint. The noise of a whole
// interval acts at its middle, as a kick whose distribution is exact; the rest of the model runs
// between kicks. That is Strang's splitting, of weak order 2 (Ninomiya & Victoir 2008). An
// interval's length is chosen before its noise is drawn, so that it can follow the state without
// bias.
class Replicate {
 public:
  Replicate(const NoisyRun& run, PointEvaluator& evaluator);

  Trajectory trajectory;
  Random random;

  // Starts the next job that no thread has taken, or returns false. Call arrive() next.
  bool begin(std::atomic<std::size_t>& unclaimed);
  bool is_over() const {
    return trajectory.failed() || trajectory.outcome.recorded == job_.n_times;
  }
  void finish();

  double span() const { return job_.times[job_.n_times - 1] - job_.start; }
  double next_stop() const { return std::min(trajectory.next_breakpoint(), next_output()); }
  bool is_at_breakpoint() const {
    return trajectory.next_breakpoint() <= trajectory.time + time_slack(trajectory.time);
  }

  // Each stop may cost two steps on top of the limit.
  bool is_out_of_steps() const {
    return trajectory.outcome.steps > run_.options.max_steps + 2 * stops_;
  }

  // Reports the output times that are due, on the chosen side of what `cross` does.
  template <class Cross>
  void arrive(const Cross& cross) {
    if (trajectory.time >= next_stop()) ++stops_;
    if (run_.options.report_before_events) record();
    if (!trajectory.failed()) cross();
    record();
  }

  bool needs_interval() const { return kick_time_ == kInfinity && noisy_until_ < next_stop(); }
  // From the two of interval_limits(), and the step that the caller's own control of errors allows.
  void choose_interval(double by_rates, double by_switch, double by_stepper = kInfinity);
  // As the latest interval would be, away from switches and stops.
  double usual_interval() const { return usual_interval_; }
  // The next stop or kick.
  double target() const { return std::min(next_stop(), kick_time_); }

  // If a kick is due, calls move(i, change of the logarithm) for each noisy variable.
  template <class Move>
  bool kick(const Move& move) {
    if (trajectory.time < kick_time_) return false;
    kick_time_ = kInfinity;
    const double root = std::sqrt(interval_);
    for (const std::size_t i : noisy_) {
      const double sd = run_.noise.sigma[i] * root;
      move(i, sd * (random.normal() - sd / 2));
    }
    return true;
  }

 private:
  double next_output() const { return job_.times[trajectory.outcome.recorded]; }
  void record();

  const NoisyRun& run_;
  Job job_;
  std::vector<double> inputs_;
  std::vector<std::size_t> noisy_;
  double least_share_ = 1.0 / 512;  // of the usual interval, next to a switch
  std::size_t stops_ = 0;
  double by_rates_ = kInfinity;
  double usual_interval_ = 0;
  double interval_ = 0;
  double kick_time_ = kInfinity;
  double noisy_until_ = 0;
};

// The number of equal steps, each at most `longest` but for rounding, that make up `length`.
inline double count_steps(double length, double longest) {
  return std::max(1.0, std::ceil(length / longest - 1e-6));
}

}  // namespace trophos
