// The operations that expressions are made of, and what each gives for plain numbers.
#pragma once

#include <cstdint>
#include <optional>
#include <string_view>

#include "math/numbers.h"

namespace trophos {

// Truth is a number, as in R: 0, 1, or NaN for "unknown".
enum class Op : std::uint8_t {
  // Leaves.
  Constant,
  Input,  // a parameter or an initial value: fixed during a run
  Latch,  // changes only at breakpoints
  Time,
  State,
  // One argument.
  Neg,
  Abs,
  Sqrt,
  Exp,
  Expm1,
  Log,
  Log1p,
  Log2,
  Log10,
  Sin,
  Cos,
  Tan,
  Asin,
  Acos,
  Atan,
  Sinh,
  Cosh,
  Tanh,
  Asinh,
  Acosh,
  Atanh,
  Erfc,
  Gamma,
  Lgamma,
  Floor,
  Round,
  IsFinite,
  // Two arguments.
  Add,
  Sub,
  Mul,
  Div,
  Pow,
  Min,
  Max,
  Atan2,
  Polygamma,  // derivative number b of digamma(a)
  Less,
  LessEqual,
  Equal,
  And,
  Or,
  MulZero,  // a * b, but 0 where a is 0, whatever b is
  DivZero,  // a / b, but 0 where a is 0, whatever b is
  Vanish,   // b, but 0 where a is 0 and b is NaN: a rate's limit where its factor a is gone
  // Three arguments.
  Select,  // b where a is true, else c
  // On tapes only.
  Copy,
  MulAdd,     // a * b + c
  MulSub,     // a * b - c
  NegMulAdd,  // c - a * b
  Add3,       // (a + b) + c
  Mul3,       // (a * b) * c
  MulDiv,     // (a * b) / c
  DivMul,     // (a / b) * c
  DivAdd,     // a / (b + c)
};

constexpr int arity(Op op) {
  if (op <= Op::State) return 0;
  if (op <= Op::IsFinite || op == Op::Copy) return 1;
  return op <= Op::Vanish ? 2 : 3;
}

// Whether the result jumps as its arguments move smoothly.
constexpr bool is_switch(Op op) {
  return op == Op::Floor || op == Op::Round || op == Op::Less || op == Op::LessEqual ||
         op == Op::Equal;
}

// The operation that the R side calls `name`.
std::optional<Op> op_named(std::string_view name);

// The value of a graph operation. NaN goes through as NA does in R.
double apply(Op op, double a, double b = 0, double c = 0);

}  // namespace trophos
