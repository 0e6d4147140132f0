#include "driver/root_finder.h"

#include <algorithm>

namespace trophos {

RootFinder::RootFinder(const Block& block, PointEvaluator& evaluator)
    : block_(block),
      evaluator_(evaluator),
      count_(block.system.state_switches.size()),
      state_(block.rows),
      slopes_before_(count_),
      slopes_after_(count_) {}

const double* RootFinder::switches_at(double share) {
  block_.interpolate(lane_, share, state_.data());
  return evaluator_.read(kStateSwitches, trajectory_->bindings, block_.time_at(lane_, share),
                         state_.data());
}

bool RootFinder::differs(const double* switches) {
  const System& system = block_.system;
  const double* const latches = trajectory_->bindings.latches.data() + system.first_switch;
  for (std::size_t k = 0; k < count_; ++k) {
    if (same_value(switches[k], latches[system.state_switches[k]])) continue;
    changed_ = system.state_switches[k];
    return true;
  }
  return false;
}

std::optional<double> RootFinder::first_change(std::size_t lane, const Trajectory& trajectory) {
  constexpr int kParts = 3;
  lane_ = lane;
  trajectory_ = &trajectory;
  std::copy_n(switches_at(0) + count_, count_, slopes_before_.begin());
  for (int part = 1; part <= kParts; ++part) {
    const double from = (part - 1.0) / kParts;
    double to = static_cast<double>(part) / kParts;
    const double* const switches = switches_at(to);
    bool found = differs(switches);
    std::copy_n(switches + count_, count_, slopes_after_.begin());
    const double end = to;
    for (std::size_t k = 0; k < count_; ++k) {
      const double before = slopes_before_[k];
      const double after = slopes_after_[k];
      if (!(before > 0 && after < 0) && !(before < 0 && after > 0)) continue;
      if (const std::optional<double> share = change_at_turn(k, from, end)) {
        to = std::min(to, *share);
        found = true;
      }
    }
    if (found) return bisect(from, to);
    slopes_before_.swap(slopes_after_);
  }
  return std::nullopt;
}

// Closes in on the turning point of guard k, and stops at any point where a switch differs.
std::optional<double> RootFinder::change_at_turn(std::size_t k, double from, double to) {
  constexpr int kHalvings = 16;
  const bool rises = slopes_before_[k] > 0;
  for (int halving = 0; halving < kHalvings; ++halving) {
    const double middle = (from + to) / 2;
    const double* const switches = switches_at(middle);
    if (differs(switches)) return middle;
    ((switches[count_ + k] > 0) == rises ? from : to) = middle;
  }
  return std::nullopt;
}

// Bisection: it needs no continuous function, so one search serves all switches at once.
double RootFinder::bisect(double from, double to) {
  constexpr int kHalvings = 50;
  for (int halving = 0; halving < kHalvings; ++halving) {
    const double middle = (from + to) / 2;
    (differs(switches_at(middle)) ? to : from) = middle;
  }
  return to;
}

}  // namespace trophos
