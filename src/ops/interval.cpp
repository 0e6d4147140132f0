#include "ops/interval.h"

#include <algorithm>
#include <cmath>
#include <initializer_list>

namespace trophos {
namespace {

constexpr double kPi = 3.14159265358979323846;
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
Interval corners(Op op, Interval a, Interval b) {
  if (b.is_point()) return hull({apply(op, a.low, b.low), apply(op, a.high, b.low)});
  return hull({apply(op, a.low, b.low), apply(op, a.low, b.high), apply(op, a.high, b.low),
               apply(op, a.high, b.high)});
}

bool spans_zero(Interval a) { return a.low <= 0 && a.high >= 0; }

// Whether the interval holds phase + k * period for some whole k.
bool meets(Interval a, double phase, double period) {
  return std::floor((a.high - phase) / period) != std::floor((a.low - phase) / period);
}

Interval wave(Op op, Interval a) {
  const double crest = op == Op::Sin ? kPi / 2 : 0;
  Interval result = corners(op, a, {});
  if (meets(a, crest, 2 * kPi)) result.high = 1;
  if (meets(a, crest + kPi, 2 * kPi)) result.low = -1;
  return result;
}

// For an operation that is monotonic on each side of a = 0.
Interval both_sides(Op op, Interval a, Interval b) {
  if (!spans_zero(a)) return corners(op, a, b);
  const Interval left = corners(op, {a.low, -0.0}, b);
  const Interval right = corners(op, {0, a.high}, b);
  return hull({left.low, left.high, right.low, right.high});
}

Interval logic(Op op, Interval a, Interval b) {
  const auto truth = [](Interval x) {
    if (x.is_point()) return x;
    return spans_zero(x) ? Interval{0, 1} : Interval{1, 1};
  };
  return corners(op, truth(a), truth(b));
}

}  // namespace

Interval enclose(Op op, Interval a, Interval b, Interval c, bool same) {
  if (a.is_point() && b.is_point() && c.is_point()) {
    const double value = apply(op, a.low, b.low, c.low);
    return {value, value};
  }
  switch (op) {
    case Op::Sin:
    case Op::Cos: return wave(op, a);
    case Op::Tan: return meets(a, kPi / 2, kPi) ? kAnything : corners(op, a, b);
    case Op::Abs:
    case Op::Cosh:
    case Op::Pow: return both_sides(op, a, b);
    case Op::Mul:
      if (same) a = b = both_sides(Op::Abs, a, {});
      return corners(op, a, b);
    case Op::Div: return spans_zero(b) && !b.is_point() ? kAnything : corners(op, a, b);
    case Op::Equal: return a.high < b.low || b.high < a.low ? Interval{0, 0} : Interval{0, 1};
    case Op::And:
    case Op::Or: return logic(op, a, b);
    case Op::Select:
      if (!spans_zero(a)) return b;
      return a.is_point() ? c : hull({b.low, b.high, c.low, c.high});
    case Op::Gamma:
    case Op::Lgamma:
    case Op::Polygamma:
    case Op::Atan2: return kAnything;
    default: return corners(op, a, b);
  }
}

}  // namespace trophos
