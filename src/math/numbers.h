// Mathematical constants, the special values of a double, and how those compare.
#pragma once

#include <limits>

namespace trophos {

constexpr double kPi = 3.14159265358979323846;
constexpr double kTwoOverRootPi = 1.1283791670955125739;
constexpr double kInfinity = std::numeric_limits<double>::infinity();
constexpr double kNaN = std::numeric_limits<double>::quiet_NaN();

// Truth is a number, as in R: 0, 1, or NaN for "unknown", which is not true.
constexpr bool is_true(double x) { return x < 0 || x > 0; }

// As ==, but NaN equals NaN.
inline bool same_value(double a, double b) { return a == b || (a != a && b != b); }  // NOLINT

}  // namespace trophos
