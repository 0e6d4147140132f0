// The flow map: where states are after a given time, and its derivatives by the start and a
// parameter.
//
// The states are solved at once, as lanes. Derivatives come from the variational equations and not
// from differences. The field evaluator must outlive the map.
#pragma once

#include <vector>

#include "driver/solver.h"
#include "dynamics/orbit_record.h"
#include "dynamics/vector_field.h"

namespace trophos::dynamics {

// Rows of the derivatives are those of the logarithm for the variables that are `logged`.
struct FlowSegment {
  Vector end;
  Vector log_end;
  Matrix by_start;
  Vector by_parameter;
};

// The inputs are those of the field at the time of each call. `extinct_below` plays no part.
class FlowMap {
 public:
  FlowMap(const FieldEvaluator& field, Options options, ThreadGroup& threads);

  // Empty if any segment fails.
  std::vector<FlowSegment> segments(const std::vector<Vector>& starts, double duration,
                                    const std::vector<bool>& logged);
  Ranges range(const std::vector<Vector>& starts, double duration);
  // The states at `count` evenly spaced times from 0 to just before `duration`, or fewer.
  std::vector<Vector> states(const Vector& start, double duration, std::size_t count);

 private:
  const FieldEvaluator& field_;
  ThreadGroup& threads_;
  System linearised_;
  System plain_;
  Solver linearised_solver_;
  Solver plain_solver_;
};

}  // namespace trophos::dynamics
