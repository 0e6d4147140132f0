// The choice of the next step's size and method, for one lane.
//
// The size follows the estimated error, and the method the step times the dominant eigenvalue. Both
// must be restarted for each job, so that no result depends on the job before.
#pragma once

#include <algorithm>
#include <cmath>

namespace trophos {

// The usual controller, held back by Gustafsson's (1994) prediction where errors are growing.
class StepControl {
 public:
  double proposal = 0;

  void restart(double step) {
    proposal = step;
    last_best_ = 0;
    most_growth_ = kMostGrowth;
  }

  // `factor` is the factor on the step that would bring its error to 1.
  void accept(double step, double factor) {
    // A step that a breakpoint cut short says little about the next.
    if (step < 0.5 * proposal) return restart(proposal);
    const double best = step * factor;
    const double trend = std::min(1.0, best / last_best_);
    proposal = std::clamp(kSafety * best * trend, kMostShrinking * step, most_growth_ * step);
    last_best_ = step * std::min(factor, kMostTrustedFactor);
    most_growth_ = kMostGrowth;
  }

  void reject(double step, double factor) {
    proposal = step * (kSafety * factor > kMostShrinking ? kSafety * factor : kMostShrinking);
    most_growth_ = 1;
  }

 private:
  static constexpr double kSafety = 0.8;
  static constexpr double kMostGrowth = 6;
  static constexpr double kMostShrinking = 0.2;
  static constexpr double kMostTrustedFactor = 1.8;

  double last_best_ = 0;
  double most_growth_ = kMostGrowth;
};

// Counts the signs that the other method would be faster.
class MethodChoice {
 public:
  // In steps times the dominant eigenvalue. The explicit method is stable up to about 6, but loses
  // its order well before that. The gap between the two keeps a lane from changing back and forth.
  static constexpr double kStiffAbove = 2;
  static constexpr double kExplicitBelow = 1.5;

  void restart() { *this = MethodChoice(); }

  // Called at each accepted step: whether to look for a sign now.
  bool is_check_due(bool is_stiff) {
    ++steps_;
    return steps_ % (is_stiff ? 8 : 4) == 0 || (!is_stiff && signs_ > 0);
  }

  // Whether to change method, given the latest sign.
  bool should_change(bool is_stiff, bool sign) {
    constexpr int kForgetAfter = 6;
    constexpr int kShortStay = 24;
    constexpr int kMostPatience = 1000;
    quiet_ = sign ? 0 : quiet_ + 1;
    signs_ = quiet_ >= (is_stiff ? 1 : kForgetAfter) ? 0 : signs_ + (sign ? 1 : 0);
    if (signs_ < (is_stiff ? 2 : patience_)) return false;
    // A stiff spell that ended at once was a false alarm.
    if (is_stiff) patience_ = steps_ <= kShortStay ? std::min(2 * patience_, kMostPatience) : kWait;
    steps_ = 0;
    signs_ = 0;
    return true;
  }

 private:
  static constexpr int kWait = 5;
  long long steps_ = 0;
  int signs_ = 0;
  int quiet_ = 0;
  int patience_ = kWait;
};

}  // namespace trophos
