// One trajectory between its steps: its start, its breakpoints, and what happens at them.
#pragma once

#include <cmath>
#include <cstddef>
#include <limits>
#include <vector>

#include "driver/job.h"
#include "model/point_evaluator.h"
#include "model/system.h"

namespace trophos {

// Times closer than this count as one.
inline double time_slack(double time) {
  return 16 * std::numeric_limits<double>::epsilon() * std::fabs(time);
}

inline double shortest_step(double time) { return time_slack(time) / 2 + 1e-290; }

// Knows nothing of how steps are taken. A stepper moves `time` and `state` up to next_breakpoint()
// or to where a switch on the state changes, and calls cross().
class Trajectory {
 public:
  Trajectory(const System& system, PointEvaluator& evaluator);

  double time = 0;
  std::vector<double> state;  // as the solver holds it
  Bindings bindings;
  Outcome outcome;

  // Takes the job's initial state. What happens at the start waits for cross().
  void begin(const Job& job);
  // Lets all happen that is due at `time`, and finds the next breakpoint.
  void cross();
  double next_breakpoint() const { return next_breakpoint_; }
  // Gives the switches their values at `time` and `state`, and sets off nothing.
  void settle_switches();

  bool failed() const { return outcome.status != Status::Done; }
  void fail(Status status, std::size_t variable);

  const double* log_flags() const { return &bindings.latches[system_.first_log_flag]; }
  bool is_logged(std::size_t i) const { return log_flags()[i] != 0; }
  double value(std::size_t i) const { return is_logged(i) ? std::exp(state[i]) : state[i]; }
  std::vector<double> values() const;
  void set_logged(std::size_t i, bool logged);
  // Sets a variable and its derivatives to exactly 0.
  void clear(std::size_t i);

  const double* rates() { return evaluator_.rates(bindings, time, state.data()); }
  Sample sample(double at, const double* held_state);

 private:
  // How the time of something moves in each direction.
  using Shift = std::vector<double>;

  struct EventState {
    double first = 0;
    double every = 0;
    double count = 0;
    bool holds = false;  // its condition, when last looked at
    bool is_due = false;
    Shift shift;
  };

  const double* read(std::size_t tape) {
    return evaluator_.read(tape, bindings, time, state.data());
  }
  double* switch_latches() { return bindings.latches.data() + system_.first_switch; }
  void read_switches(std::vector<double>& values);
  void follow_switches();
  void flip_switches();
  void shift_derivatives(const Shift& shift, double sign);

  void schedule_events(bool events_done);
  double next_time(std::size_t event) const;
  void mark_timed_events();
  void mark_triggered_events();
  void fire_events();
  void act(std::size_t event);

  const System& system_;
  PointEvaluator& evaluator_;
  std::vector<double> sizes_;
  std::vector<EventState> events_;
  std::vector<double> switches_before_;
  std::vector<double> switches_now_;
  Shift shift_;
  double horizon_ = 0;
  double next_knot_ = 0;
  double next_breakpoint_ = 0;
};

}  // namespace trophos
