#include "ops/op.h"

#include <cmath>
#include <unordered_map>

namespace trophos {
namespace {

// Recurrence up to a large argument, then the asymptotic series (Abramowitz & Stegun 1964,
// 6.3.18, 6.4.6 and 6.4.11). R's own version may not be called from a thread.
double polygamma(double x, int order) {
  constexpr double kLarge = 30;
  constexpr double kLowest = -1e6;  // the recurrence takes one turn for each unit
  constexpr double kBernoulli[] = {1.0 / 6, -1.0 / 30, 1.0 / 42, -1.0 / 30, 5.0 / 66};
  if (!(x > kLowest) || (x <= 0 && x == std::floor(x))) return kNaN;
  const double n = order;
  double sum = 0;
  while (x < kLarge) {
    sum += std::tgamma(n + 1) / std::pow(x, n + 1);
    x += 1;
  }
  sum += order == 0 ? -std::log(x) : std::tgamma(n) / std::pow(x, n);
  sum += std::tgamma(n + 1) / (2 * std::pow(x, n + 1));
  double k = 2;
  for (const double bernoulli : kBernoulli) {
    sum += bernoulli * std::tgamma(k + n) / (std::tgamma(k + 1) * std::pow(x, k + n));
    k += 2;
  }
  return order % 2 == 0 ? -sum : sum;
}

double truth(bool holds, double a, double b) {
  if (std::isnan(a) || std::isnan(b)) return kNaN;
  return holds ? 1 : 0;
}

}  // namespace

std::optional<Op> op_named(std::string_view name) {
  static const std::unordered_map<std::string_view, Op> ops = {{"neg", Op::Neg},
                                                               {"abs", Op::Abs},
                                                               {"sqrt", Op::Sqrt},
                                                               {"exp", Op::Exp},
                                                               {"expm1", Op::Expm1},
                                                               {"ln", Op::Log},
                                                               {"log1p", Op::Log1p},
                                                               {"log2", Op::Log2},
                                                               {"log10", Op::Log10},
                                                               {"sin", Op::Sin},
                                                               {"cos", Op::Cos},
                                                               {"tan", Op::Tan},
                                                               {"asin", Op::Asin},
                                                               {"acos", Op::Acos},
                                                               {"atan", Op::Atan},
                                                               {"sinh", Op::Sinh},
                                                               {"cosh", Op::Cosh},
                                                               {"tanh", Op::Tanh},
                                                               {"asinh", Op::Asinh},
                                                               {"acosh", Op::Acosh},
                                                               {"atanh", Op::Atanh},
                                                               {"erfc", Op::Erfc},
                                                               {"gamma", Op::Gamma},
                                                               {"lgamma", Op::Lgamma},
                                                               {"floor", Op::Floor},
                                                               {"rint", Op::Round},
                                                               {"+", Op::Add},
                                                               {"-", Op::Sub},
                                                               {"*", Op::Mul},
                                                               {"/", Op::Div},
                                                               {"^", Op::Pow},
                                                               {"min", Op::Min},
                                                               {"max", Op::Max},
                                                               {"atan2", Op::Atan2},
                                                               {"<", Op::Less},
                                                               {"<=", Op::LessEqual},
                                                               {"==", Op::Equal},
                                                               {"&", Op::And},
                                                               {"|", Op::Or},
                                                               {"select", Op::Select},
                                                               {"polygamma", Op::Polygamma}};
  const auto found = ops.find(name);
  return found == ops.end() ? std::nullopt : std::optional<Op>(found->second);
}

double apply(Op op, double a, double b, double c) {
  switch (op) {
    case Op::Neg: return -a;
    case Op::Abs: return std::fabs(a);
    case Op::Sqrt: return std::sqrt(a);
    case Op::Exp: return std::exp(a);
    case Op::Expm1: return std::expm1(a);
    case Op::Log: return std::log(a);
    case Op::Log1p: return std::log1p(a);
    case Op::Log2: return std::log2(a);
    case Op::Log10: return std::log10(a);
    case Op::Sin: return std::sin(a);
    case Op::Cos: return std::cos(a);
    case Op::Tan: return std::tan(a);
    case Op::Asin: return std::asin(a);
    case Op::Acos: return std::acos(a);
    case Op::Atan: return std::atan(a);
    case Op::Sinh: return std::sinh(a);
    case Op::Cosh: return std::cosh(a);
    case Op::Tanh: return std::tanh(a);
    case Op::Asinh: return std::asinh(a);
    case Op::Acosh: return std::acosh(a);
    case Op::Atanh: return std::atanh(a);
    case Op::Erfc: return std::erfc(a);
    case Op::Gamma: return a == 0 ? kNaN : std::tgamma(a);
    case Op::Lgamma: return std::lgamma(a);
    case Op::Floor: return std::floor(a);
    case Op::Round: return std::nearbyint(a);
    case Op::IsFinite: return std::isfinite(a) ? 1 : 0;
    case Op::Add: return a + b;
    case Op::Sub: return a - b;
    case Op::Mul: return a * b;
    case Op::Div: return a / b;
    case Op::Pow: return std::pow(a, b);
    case Op::Min: return a < b || std::isnan(a) ? a : b;
    case Op::Max: return a > b || std::isnan(a) ? a : b;
    case Op::Atan2: return std::atan2(a, b);
    case Op::Polygamma: return polygamma(a, static_cast<int>(b));
    case Op::Less: return truth(a < b, a, b);
    case Op::LessEqual: return truth(a <= b, a, b);
    case Op::Equal: return truth(a == b, a, b);
    case Op::And: return a == 0 || b == 0 ? 0 : truth(true, a, b);
    case Op::Or: return is_true(a) || is_true(b) ? 1 : truth(false, a, b);
    case Op::MulZero: return a == 0 ? 0 : a * b;
    case Op::DivZero: return a == 0 ? 0 : a / b;
    case Op::Vanish: return a == 0 && std::isnan(b) ? 0 : b;
    case Op::Select: return std::isnan(a) ? a : (a == 0 ? c : b);
    default: return kNaN;
  }
}

}  // namespace trophos
