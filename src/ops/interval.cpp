#include "ops/interval.h"

#include <algorithm>
#include <cmath>
#include <initializer_list>

namespace trophos {
namespace {

constexpr Interval kAnything = {-kInfinity, kInfinity};

Interval hull(std::initializer_list<double> values) {
  if (std::all_of(values.begin(), values.end(), [](double x) { return std::isnan(x); })) {
    return {*values.begin(), *values.begin()};
  }
  if (std::any_of(values.begin(), values.end(), [](double x) { return std::isnan(x); })) {
    return kAnything;
  }
  return {std::min(values), std::max(values)};
}

// For an operation that is monotonic in each argument.
Interval monotonic(Op op, Interval a, Interval b) {
  if (b.is_point()) return hull({apply(op, a.low, b.low), apply(op, a.high, b.low)});
  return hull({apply(op, a.low, b.low), apply(op, a.low, b.high), apply(op, a.high, b.low),
               apply(op, a.high, b.high)});
}

bool spans_zero(Interval a) { return a.low <= 0 && a.high >= 0; }

// Whether the interval holds phase + k * period for some whole k.
bool meets(Interval a, double phase, double period) {
  return std::floor((a.high - phase) / period) != std::floor((a.low - phase) / period);
}

// For a sinusoid with a maximum at `crest`.
Interval wave(Op op, Interval a, double crest) {
  Interval result = monotonic(op, a, {});
  if (meets(a, crest, 2 * kPi)) result.high = 1;
  if (meets(a, crest + kPi, 2 * kPi)) result.low = -1;
  return result;
}

// For an operation that is monotonic on each side of a = 0.
Interval monotonic_on_each_side(Op op, Interval a, Interval b) {
  if (!spans_zero(a)) return monotonic(op, a, b);
  const Interval left = monotonic(op, {a.low, -0.0}, b);
  const Interval right = monotonic(op, {0, a.high}, b);
  return hull({left.low, left.high, right.low, right.high});
}

Interval square(Interval a) {
  const Interval size = monotonic_on_each_side(Op::Abs, a, {});
  return monotonic(Op::Mul, size, size);
}

Interval as_truth(Interval a) {
  if (a.is_point()) return a;
  return spans_zero(a) ? Interval{0, 1} : Interval{1, 1};
}

}  // namespace

Interval enclose(Op op, Interval a, Interval b, Interval c, bool same) {
  if (a.is_point() && b.is_point() && c.is_point()) {
    const double value = apply(op, a.low, b.low, c.low);
    return {value, value};
  }
  switch (op) {
    default:
#define OP(id, name, arguments, traits) \
  break;                                \
  case Op::id:
#define OP_RANGE(...) return __VA_ARGS__;
#include "ops/table.h"
      break;
  }
  return kAnything;
}

}  // namespace trophos
