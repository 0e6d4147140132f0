// One noisy trajectory: its random stream, and when its environmental noise acts.
//
// Time is cut into intervals, none across an output time or a breakpoint. The noise of a whole
// interval acts at its middle, as a kick whose distribution is exact; the rest of the model runs
// between kicks. That is Strang's splitting, of weak order 2 (Ninomiya & Victoir 2008). An
// interval's length must be chosen before its noise is drawn, so that it can follow the state
// without bias.
#pragma once

#include <algorithm>
#include <cstddef>
#include <vector>

#include "driver/trajectory.h"
#include "noise/process_noise.h"
#include "rng/random.h"

namespace trophos {

class Replicate {
 public:
  Replicate(const NoisyRun& run, JobQueue& queue, PointEvaluator& evaluator);

  Trajectory trajectory;
  Random random;

  // Starts the next job that no thread has taken, or returns false. Call arrive() next.
  bool begin();

  double span() const { return trajectory.end_time() - trajectory.job().start; }
  // Steps end on every output time, as a noisy path has no dense output.
  double next_stop() const {
    return std::min(trajectory.next_breakpoint(), trajectory.next_output());
  }

  // Each stop may cost two steps on top of the limit.
  bool is_out_of_steps() const {
    return trajectory.outcome.steps > run_.options.max_steps + 2 * stops_;
  }

  // As Trajectory::arrive_with().
  template <class Cross>
  void arrive(const Cross& cross) {
    if (trajectory.time >= next_stop()) ++stops_;
    trajectory.arrive_with(cross);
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
  const NoisyRun& run_;
  EnsembleSource source_;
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
