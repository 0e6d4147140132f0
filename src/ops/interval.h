// Interval arithmetic (Moore 1966), enough to show that a switch cannot change over a stretch of
// time.
//
// Each operation's range is in ops/table.h. An interval may be too wide, but must hold every value
// that apply() gives. Its ends are rounded as those values are, not outwards.
#pragma once

#include "ops/op.h"

namespace trophos {

struct Interval {
  double low = 0;
  double high = 0;

  // NaN counts as a point: it is a value that stays as it is.
  bool is_point() const { return !(low < high); }
};

// Encloses op(a, b, c). `same` says that a and b are the same quantity.
Interval enclose(Op op, Interval a, Interval b, Interval c, bool same);

}  // namespace trophos
