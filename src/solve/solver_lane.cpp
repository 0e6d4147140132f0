// What happens to one lane of a Solver between its steps.
#include <algorithm>
#include <cmath>

#include "solve/solver.h"

namespace trophos {

void Solver::start(std::size_t l) {
  Lane& lane = *lanes_[l];
  Job& job = lane.job;
  if (job.rtol == 0) job.rtol = options_.rtol;
  if (job.max_steps == 0) job.max_steps = options_.max_steps;
  lane.course.begin(job);
  lane.scales.begin(lane.course, job.rtol);
  lane.choice.restart();
  lane.control.restart(kInfinity);
  lane.is_active = true;
  lane.is_stiff = options_.method == Method::Stiff && prepare_stiff();
  lane.breaks = 0;
  lane.forced_steps = 0;
  lane.quick_switches = 0;
  lane.last_switch = job.start;
  ++active_;
  may_regroup_ = true;
  arrive(l, false);
}

void Solver::accept_with_care(std::size_t l) {
  Lane& lane = *lanes_[l];
  Course& course = lane.course;
  const double from = course.time;
  fetch(l, block_.new_state);
  Scales::Verdict verdict = Scales::Verdict::Sound;
  if (outside_[l] != 0) {
    course.time = block_.time_at(l, 1);
    verdict = lane.scales.judge(course, block_.state.data() + l, block_.width);
    course.time = from;
  }
  if (verdict == Scales::Verdict::Unsound) return reject(l, 0.5);

  const std::optional<double> root =
      system_.state_switches.empty() ? std::nullopt : roots_.first_change(l, course);
  const double until = root ? block_.time_at(l, *root) : lane.target;
  report_step(l, until);
  count_step(l);
  course.time = until;
  if (root) {
    block_.interpolate(l, *root, course.state.data());
    count_switch(l);
  }
  if (root || until == lane.stop || course.failed()) return arrive(l, root.has_value());

  const bool rescaled = lane.scales.review(course, false);
  if (lane.scales.is_rounding_limited()) {
    lane.scales.measure_rounding(course, std::min(lane.control.proposal, lane.stop - until));
  }
  if (rescaled || verdict == Scales::Verdict::Clipped) return put_back(l);
  take_[l] = 1;
  put_limits(l);
}

// A switch that sends the state straight back across itself would flip for ever.
void Solver::count_switch(std::size_t l) {
  constexpr int kMostInARow = 200;
  constexpr double kQuick = 1e-9;  // of a step
  Lane& lane = *lanes_[l];
  Course& course = lane.course;
  const double gap = course.time - lane.last_switch;
  const bool is_quick = gap <= kQuick * block_.step[l] + 4 * time_slack(course.time);
  lane.quick_switches = is_quick ? lane.quick_switches + 1 : 0;
  lane.last_switch = course.time;
  if (lane.quick_switches > kMostInARow) {
    course.fail(Status::Chatter, system_.switch_variable(roots_.changed_switch()));
  }
}

// No step is short enough for the error test. That is so at a kink where a variable is 0 and
// where one reaches 0 in finite time, which an Euler step gets past without harm; and at a
// singularity, where such a step is not small or does not help.
void Solver::force_step(std::size_t l) {
  constexpr int kMostInARow = 200;
  constexpr double kHarmless = 1e-6;
  constexpr double kExplosive = 1e4;
  Lane& lane = *lanes_[l];
  Course& course = lane.course;
  const std::size_t n = system_.variables;
  const double step = block_.step[l];
  fetch(l, block_.state);
  for (std::size_t i = 0; i < n; ++i) {
    // A logarithm that races is on its way to 0, unless it is far past what the plain scale holds.
    const bool races = std::fabs(step * block_.rate[i * block_.width + l]) > kHarmless;
    if (races && course.value(i) > 0) course.set_logged(i, false);
  }

  const double* const rate = course.rates();
  const bool is_stuck = ++lane.forced_steps > kMostInARow;
  for (std::size_t i = 0; i < n; ++i) {
    const double x = course.value(i);
    const bool explodes =
        std::fabs(x) > kExplosive * lane.scales.initial_size(i) && x * rate[i] > 0;
    const bool jumps = std::fabs(step * rate[i]) > kHarmless * lane.scales.typical(i);
    if (!std::isfinite(rate[i])) course.fail(Status::NotFinite, i);
    if (!course.is_logged(i) && (jumps || (is_stuck && explodes))) {
      course.fail(explodes ? Status::Unbounded : Status::StepTooSmall, i);
    }
  }
  if (is_stuck) course.fail(Status::StepTooSmall, variable_to_blame(l));
  if (!course.failed()) {
    for (std::size_t r = 0; r < system_.size; ++r) {
      const double before = course.state[r];
      const double after = before + step * rate[r];
      const bool passes_zero = r < n && !course.is_logged(r) && before != 0 &&
                               std::signbit(before) != std::signbit(after);
      course.state[r] = passes_zero ? 0 : after;
    }
    course.time = lane.target;
  }
  arrive(l, true);
}

// The lane's course is at its start, its stop or a switch: crosses what is due and goes on.
void Solver::arrive(std::size_t l, bool at_switch) {
  constexpr std::size_t kBreaksPerStep = 100;
  Lane& lane = *lanes_[l];
  Course& course = lane.course;
  const double arrival = course.time;
  const auto is_break_due = [&] { return course.next_break() <= arrival + time_slack(arrival); };
  if (options_.report_before_events) report_state(lane);
  while (!course.failed() && (at_switch || is_break_due())) {
    if (is_break_due()) {
      course.time = std::max(course.time, course.next_break());
      ++lane.breaks;
    }
    course.cross();
    at_switch = false;
    if (lane.breaks > kBreaksPerStep * lane.job.max_steps) course.fail(Status::TooManySteps, 0);
  }
  report_state(lane);
  if (end_if_over(l)) return;

  lane.stop = std::min(course.next_break(), lane.job.times[lane.job.n_times - 1]);
  lane.last_output = std::nextafter(lane.stop - time_slack(lane.stop), -kInfinity);
  lane.last_time = std::nextafter(course.next_break(), -kInfinity);
  lane.scales.review(course, true);
  put_back(l);
  if (lane.is_active && course.outcome.steps + course.outcome.rejected == 0) {
    lane.control.restart(options_.first_step > 0 ? options_.first_step : first_step(l));
  }
}

// Reports the output times that coincide with the course's.
void Solver::report_state(Lane& lane) {
  Course& course = lane.course;
  std::size_t& k = course.outcome.recorded;
  const double reach = course.time + 2 * time_slack(course.time);
  while (!course.failed() && k < lane.job.n_times && lane.job.times[k] <= reach) {
    const Sample sample = course.sample(course.time, course.state.data());
    if (!source_->record(lane.job, k++, sample)) course.outcome.status = Status::Stopped;
  }
}

// A small share of the fastest time scale in sight. The controller corrects it within a few steps.
double Solver::first_step(std::size_t l) const {
  const Lane& lane = *lanes_[l];
  const Course& course = lane.course;
  double step = 0.01 * (lane.job.times[lane.job.n_times - 1] - course.time);
  for (std::size_t i = 0; i < system_.variables; ++i) {
    const double size = course.is_logged(i) ? 1 : lane.scales.typical(i);
    step = std::min(step, 0.05 * size / std::fabs(block_.rate[i * block_.width + l]));
  }
  return step;
}

void Solver::fetch(std::size_t l, const Buffer& state) {
  gather(state.data() + l, block_.width, system_.size, lanes_[l]->course.state.data());
}

// Puts a changed course into its lane of the block.
void Solver::put_back(std::size_t l) {
  Lane& lane = *lanes_[l];
  Course& course = lane.course;
  const double* const rate = course.rates();
  for (std::size_t r = 0; r < system_.size; ++r) {
    if (!std::isfinite(rate[r])) course.fail(Status::NotFinite, r % system_.variables);
  }
  if (!end_if_over(l)) place(l, rate);
}

void Solver::place(std::size_t l, const double* rate) {
  Lane& lane = *lanes_[l];
  const Course& course = lane.course;
  const std::size_t width = block_.width;
  block_.rtol[l] = lane.job.rtol;
  block_.last_time[l] = lane.last_time;
  scatter(rate, system_.size, block_.rate.data() + l, width);
  scatter(course.state.data(), system_.size, block_.state.data() + l, width);
  if (lane.bound_stamp != course.setting.stamp) {
    lane.bound_stamp = course.setting.stamp;
    block_.evaluator.bind(l, course.setting.inputs.data(), course.setting.latches.data());
    if (stiff_) stiff_->bind(l, course.setting);
    const double* const flags = course.log_flags();
    scatter(flags, system_.variables, block_.logged.data() + l, width);
    lane.logged = static_cast<std::size_t>(std::count(flags, flags + system_.variables, 1.0));
  }
  put_limits(l);
}

void Solver::put_limits(std::size_t l) {
  const Scales& scales = lanes_[l]->scales;
  scatter(scales.low.data(), system_.variables, block_.low.data() + l, block_.width);
  scatter(scales.high.data(), system_.variables, block_.high.data() + l, block_.width);
  scatter(scales.floor.data(), system_.variables, block_.floor.data() + l, block_.width);
}

bool Solver::end_if_over(std::size_t l) {
  Lane& lane = *lanes_[l];
  Outcome& outcome = lane.course.outcome;
  if (!lane.course.failed() && outcome.recorded < lane.job.n_times) return false;
  outcome.time = lane.course.time;
  lane.is_active = false;
  --active_;
  may_refill_ = true;
  may_regroup_ = true;
  source_->finish(lane.job, outcome);
  return true;
}

}  // namespace trophos
