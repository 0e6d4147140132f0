#include "model/forcing.h"

#include <algorithm>
#include <cmath>

#include "math/numbers.h"

namespace trophos {

ForcingSegment Forcing::segment_at(double time) const {
  double turn = 0;
  if (period > 0) {
    turn = std::floor((time - times.front()) / period);
    // The division may round across the start of a period.
    if (times.front() + turn * period > time) turn -= 1;
    if (times.front() + (turn + 1) * period <= time) turn += 1;
  }
  const double shift = turn * period;
  const auto after = std::upper_bound(times.begin(), times.end(), time,
                                      [shift](double t, double knot) { return t < knot + shift; });
  if (after == times.begin()) return {values.front(), 0, time, times.front() + shift};

  const auto k = static_cast<std::size_t>(after - times.begin()) - 1;
  const double from = times[k] + shift;
  const bool wraps = after == times.end();
  if (wraps && period == 0) return {values[k], 0, from, kInfinity};
  const double until = wraps ? times.front() + (turn + 1) * period : *after + shift;
  const double next_value = wraps ? values.front() : values[k + 1];
  return {values[k], is_step ? 0 : (next_value - values[k]) / (until - from), from, until};
}

}  // namespace trophos
