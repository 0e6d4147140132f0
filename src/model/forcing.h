// Forcings: inputs that are tabulated over time.
//
// They are interpolated linearly or held in steps, and may repeat. Each time in a table is a
// breakpoint, so a step always lies within one straight piece.
#pragma once

#include <cstddef>
#include <vector>

namespace trophos {

// The straight piece of a forcing between two of its times. Expressions read it from latches, so
// no tape searches a table.
struct ForcingSegment {
  double value;  // at `from`
  double slope;
  double from;
  double until;
};

struct Forcing {
  static constexpr std::size_t kLatches = 3;  // value, slope, from

  std::vector<double> times;  // ascending, without repeats
  std::vector<double> values;
  bool is_step = false;
  double period = 0;  // 0: it does not repeat

  // The segment with from <= time < until. Outside the table the nearest value holds.
  ForcingSegment segment_at(double time) const;
};

}  // namespace trophos
