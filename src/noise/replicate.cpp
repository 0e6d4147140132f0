#include "noise/replicate.h"

namespace trophos {

Replicate::Replicate(const NoisyRun& run, JobQueue& queue, PointEvaluator& evaluator)
    : trajectory(run.system, run.options, evaluator), run_(run), source_(run.system, queue) {
  for (std::size_t i = 0; i < run.system.variables; ++i) {
    if (run.noise.sigma[i] > 0) noisy_.push_back(i);
  }
  // A path may linger at a switch in a rate, which is costly, but it sets off an event only once.
  for (const Event& event : run.system.model.events) {
    if (event.when != kNoNode) least_share_ = 1.0 / 16384;
  }
}

bool Replicate::begin() {
  if (!trajectory.begin(source_)) return false;
  const ProcessNoise& noise = run_.noise;
  random =
      Random(noise.seed, Purpose::Process, noise.first + trajectory.job().id % noise.replicates);
  kick_time_ = by_rates_ = kInfinity;
  stops_ = 0;
  noisy_until_ = trajectory.job().start;
  return true;
}

void Replicate::choose_interval(double by_rates, double by_switch, double by_stepper) {
  // The rates here tell nothing of a steep place nearby, so one that was met is slowly forgotten.
  constexpr double kRecovery = 1.05;
  // What merely sums up a noisy variable gets a variance that is off by 1 / (2 intervals)^2.
  constexpr double kFewestIntervals = 10;

  by_rates_ = std::min(by_rates, std::max(kRecovery * by_rates_, 1e-9 * span()));
  usual_interval_ =
      std::min({by_rates_, by_stepper, run_.noise.longest_step,
                (trajectory.next_output() - trajectory.job().start) * (1 / kFewestIntervals)});
  const double longest = std::clamp(by_switch, usual_interval_ * least_share_, usual_interval_);
  const double stop = next_stop();
  const double intervals =
      count_steps(stop - noisy_until_, std::max(longest, 4 * shortest_step(stop)));
  interval_ = (stop - noisy_until_) / intervals;
  kick_time_ = noisy_until_ + interval_ / 2;
  noisy_until_ = intervals == 1 ? stop : noisy_until_ + interval_;
}

}  // namespace trophos
