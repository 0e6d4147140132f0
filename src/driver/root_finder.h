// Finds where, within a step, a switch on the state first changes.
//
// It looks at a few points of the dense output, and also at each turning point of a guard between
// them, so that a threshold which is only just exceeded is not missed. Bisection then locates the
// change. The point returned always lies past it, so that the switch does flip there.
#pragma once

#include <cstddef>
#include <optional>
#include <vector>

#include "driver/trajectory.h"
#include "steppers/block.h"

namespace trophos {

class RootFinder {
 public:
  RootFinder(const Block& block, PointEvaluator& evaluator);

  // The share of the step just past the first change, if there is one. The trajectory's time must
  // still be the step's start.
  std::optional<double> first_change(std::size_t lane, const Trajectory& trajectory);

  // Which of the system's switches that was.
  std::size_t changed_switch() const { return changed_; }

 private:
  const double* switches_at(double share);
  bool differs(const double* switches);
  std::optional<double> change_at_turn(std::size_t k, double from, double to);
  double bisect(double from, double to);

  const Block& block_;
  PointEvaluator& evaluator_;
  std::size_t count_;
  std::size_t lane_ = 0;
  std::size_t changed_ = 0;
  const Trajectory* trajectory_ = nullptr;
  std::vector<double> state_;
  std::vector<double> slopes_before_;
  std::vector<double> slopes_after_;
};

}  // namespace trophos
