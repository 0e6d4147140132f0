#include "noise/replicate.h"

namespace trophos {

Replicate::Replicate(const NoisyRun& run, Probe& probe)
    : course(run.system, probe), run_(run), inputs_(run.system.leaves.inputs) {
  for (std::size_t i = 0; i < run.system.variables; ++i) {
    if (run.noise.sigma[i] > 0) noisy_.push_back(i);
  }
  // A path may linger at a switch in a rate, which is costly, but it sets off an event only once.
  for (const Event& event : run.system.model.events) {
    if (event.when != kNoNode) least_share_ = 1.0 / 16384;
  }
}

bool Replicate::begin(std::atomic<std::size_t>& unclaimed) {
  job_.id = unclaimed++;
  if (job_.id >= run_.ensemble.size()) return false;
  job_.inputs = inputs_.data();
  run_.ensemble.describe(job_, inputs_.data());
  const Noise& noise = run_.noise;
  random = Random(noise.seed, Purpose::Process, noise.first + job_.id % noise.replicates);
  course.begin(job_);
  kick_time_ = by_rates_ = kInfinity;
  stops_ = 0;
  noisy_until_ = job_.start;
  return true;
}

void Replicate::finish() {
  course.outcome.time = course.time;
  run_.ensemble.finish(job_, course.outcome);
  run_.team.advance();
}

void Replicate::record() {
  while (!is_over() && next_output() <= course.time + time_slack(course.time)) {
    for (std::size_t i = 0; i < run_.system.variables; ++i) {
      constexpr double kLogOfLargest = 709.78;
      if (course.is_logged(i) ? course.state[i] > kLogOfLargest : std::isinf(course.state[i])) {
        return course.fail(Status::Unbounded, i);
      }
    }
    const Sample sample = course.sample(course.time, course.state.data());
    run_.ensemble.record(job_, course.outcome.recorded++, sample);
  }
}

void Replicate::plan_cell(double by_rates, double by_switch, double by_stepper) {
  // The rates here tell nothing of a steep place nearby, so one that was met is slowly forgotten.
  constexpr double kRecovery = 1.05;
  // What merely sums up a noisy variable gets a variance that is off by 1 / (2 cells)^2.
  constexpr double kFewestCells = 10;

  by_rates_ = std::min(by_rates, std::max(kRecovery * by_rates_, 1e-9 * span()));
  usual_cell_ = std::min({by_rates_, by_stepper, run_.noise.longest_step,
                          (next_output() - job_.start) * (1 / kFewestCells)});
  const double longest = std::clamp(by_switch, usual_cell_ * least_share_, usual_cell_);
  const double stop = next_stop();
  const double cells = count_steps(stop - noisy_until_, std::max(longest, 4 * shortest_step(stop)));
  cell_ = (stop - noisy_until_) / cells;
  kick_time_ = noisy_until_ + cell_ / 2;
  noisy_until_ = cells == 1 ? stop : noisy_until_ + cell_;
}

}  // namespace trophos
