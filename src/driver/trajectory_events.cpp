// The events of a Trajectory.
#include <algorithm>

#include "driver/trajectory.h"

namespace trophos {

void Trajectory::schedule_events(bool events_done) {
  if (events_.empty()) return;
  const double* const schedule = read(kSchedule);
  for (std::size_t e = 0; e < events_.size(); ++e) {
    const Event& event = system_.model.events[e];
    EventState& pending = events_[e];
    pending = {event.time == kNoNode ? kInfinity : schedule[e],
               schedule[events_.size() + e],
               0,
               false,
               false,
               Shift(system_.directions)};
    if (event.time == kNoNode) continue;
    const double slack = time_slack(std::max(std::fabs(time), std::fabs(horizon_)));
    const bool repeats = event.every != kNoNode;
    if (!std::isfinite(pending.first) ||
        (repeats && !(pending.every > 2 * (slack + time_slack(pending.first))))) {
      return fail(Status::BadSchedule, event.variable);
    }
    if (repeats) pending.count = std::max(0.0, std::floor((time - pending.first) / pending.every));
    while (events_done ? next_time(e) <= time + time_slack(time)
                       : next_time(e) < time - time_slack(time)) {
      ++pending.count;
    }
  }
  if (!events_done) return;
  const double* const conditions = read(kConditions);
  for (std::size_t e = 0; e < events_.size(); ++e) events_[e].holds = is_true(conditions[e]);
}

double Trajectory::next_time(std::size_t event) const {
  const EventState& pending = events_[event];
  if (pending.count == 0) return pending.first;
  return pending.every > 0 ? pending.first + pending.count * pending.every : kInfinity;
}

void Trajectory::mark_timed_events() {
  const std::size_t count = events_.size();
  const double* const schedule = read(kSchedule);
  for (std::size_t e = 0; e < count; ++e) {
    if (next_time(e) > time + time_slack(time)) continue;
    EventState& pending = events_[e];
    for (std::size_t d = 0; d < system_.directions; ++d) {
      const double* const moved = schedule + (d + 1) * 2 * count;
      pending.shift[d] = moved[e] + pending.count * moved[count + e];
    }
    pending.is_due = true;
    ++pending.count;
  }
}

// A triggered event happens when its cause does, so it takes the shift of the latest change.
void Trajectory::mark_triggered_events() {
  const double* const conditions = read(kConditions);
  for (std::size_t e = 0; e < events_.size(); ++e) {
    EventState& pending = events_[e];
    const bool holds = is_true(conditions[e]);
    if (holds && !pending.holds) {
      pending.is_due = true;
      pending.shift = shift_;
    }
    pending.holds = holds;
  }
}

// In rounds, each in row order. What a round sets off acts in the next, so no event is triggered
// by a state that lies between two simultaneous ones.
void Trajectory::fire_events() {
  constexpr int kMostRounds = 100;
  for (int round = 0; !failed(); ++round) {
    bool fired = false;
    for (std::size_t e = 0; e < events_.size() && !failed(); ++e) {
      if (!events_[e].is_due) continue;
      if (round == kMostRounds) return fail(Status::Chatter, system_.model.events[e].variable);
      events_[e].is_due = false;
      fired = true;
      shift_ = events_[e].shift;
      shift_derivatives(shift_, 1);
      act(e);
      settle_switches();
      shift_derivatives(shift_, -1);
    }
    if (!fired) return;
    mark_triggered_events();
  }
}

void Trajectory::act(std::size_t e) {
  const Event& event = system_.model.events[e];
  const std::size_t i = event.variable;
  const std::size_t directions = system_.directions;
  const double* const amount = read(kFirstEvent + e);
  const double by = amount[0];
  if (!std::isfinite(by)) return fail(Status::NotFinite, i);
  if (event.is_extinction && (is_logged(i) || state[i] != 0)) {
    outcome.extinctions.push_back({i, time, values()});
  }

  // A dilution keeps a logarithm, which may stand for less than a double can hold.
  const bool keeps_log = is_logged(i) && event.action == Action::Multiply && by > 0;
  const bool adds_nothing =
      event.action == Action::Add &&
      std::all_of(amount, amount + directions + 2, [](double x) { return x == 0; });
  if (adds_nothing) return;
  if (!keeps_log) set_logged(i, false);

  for (std::size_t d = 0; d < directions; ++d) {
    const double moved = amount[d + 1] + amount[directions + 1] * shift_[d];
    double& derivative = state[(d + 1) * system_.variables + i];
    switch (event.action) {
      case Action::Add: derivative += moved; break;
      case Action::Set: derivative = moved; break;
      case Action::Multiply:
        derivative = keeps_log ? derivative + moved / by : derivative * by + state[i] * moved;
    }
  }
  switch (event.action) {
    case Action::Add: state[i] += by; break;
    case Action::Set: state[i] = by; break;
    case Action::Multiply: state[i] = keeps_log ? state[i] + std::log(by) : state[i] * by;
  }
}

}  // namespace trophos
