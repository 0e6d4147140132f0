#include "expr/symbolic.h"

#include <cmath>
#include <stdexcept>

namespace trophos {
namespace symbolic {
namespace {

struct Symbol {
  Graph* graph;
  NodeId id;

  bool operator==(Symbol other) const { return id == other.id; }
};

NodeId node_of(Graph& /*graph*/, Symbol x) { return x.id; }
NodeId node_of(Graph& graph, double x) { return graph.constant(x); }

// A function for each operation, such as Less(a, 0). Numbers may stand for all but the first
// argument.
#define OP(op, name, arguments, traits)                                        \
  template <class... Rest>                                                     \
  Symbol op(Symbol a, Rest... rest) {                                          \
    static_assert(1 + sizeof...(rest) == (arguments));                         \
    return {a.graph, a.graph->make(Op::op, a.id, node_of(*a.graph, rest)...)}; \
  }
#include "ops/table.h"

Symbol number(double value, Symbol beside) { return {beside.graph, beside.graph->constant(value)}; }

Symbol operator-(Symbol a) { return Neg(a); }
template <class B>
Symbol operator+(Symbol a, B b) {
  return Add(a, b);
}
template <class B>
Symbol operator-(Symbol a, B b) {
  return Sub(a, b);
}
template <class B>
Symbol operator*(Symbol a, B b) {
  return Mul(a, b);
}
template <class B>
Symbol operator/(Symbol a, B b) {
  return Div(a, b);
}
Symbol operator+(double a, Symbol b) { return number(a, b) + b; }
Symbol operator-(double a, Symbol b) { return number(a, b) - b; }
Symbol operator*(double a, Symbol b) { return number(a, b) * b; }
Symbol operator/(double a, Symbol b) { return number(a, b) / b; }

Symbol slope_of(Symbol y, const Tangents& d) {
  const Node node = (*y.graph)[y.id];
  const Symbol a = {y.graph, node.args[0]};
  const Symbol b = {y.graph, node.args[1]};
  const Symbol da = {y.graph, d[0]};
  const Symbol db = {y.graph, d[1]};
  const Symbol dc = {y.graph, d[2]};
  const Symbol zero = {y.graph, kZero};
  // A slope may be infinite, and an argument that stands still must then give 0 and not NaN.
  const auto chain = [&](Symbol slope) { return MulZero(da, slope); };
  const auto chain_both = [&](const std::array<Symbol, 2>& slopes) {
    return MulZero(da, slopes[0]) + MulZero(db, slopes[1]);
  };
  switch (node.op) {
    default:
#define OP(op, name, arguments, traits) \
  break;                                \
  case Op::op:
#define OP_SLOPE(...) return __VA_ARGS__;
#include "ops/table.h"
      break;
  }
  throw std::logic_error("An operation without a slope was differentiated.");
}

Symbol landmark_of(Symbol y) {
  const Node node = (*y.graph)[y.id];
  const Symbol a = {y.graph, node.args[0]};
  const Symbol b = {y.graph, node.args[1]};
  const Symbol none = {y.graph, kNoNode};
  switch (node.op) {
    default:
#define OP(op, name, arguments, traits) \
  break;                                \
  case Op::op:
#define OP_LANDMARK(...) return __VA_ARGS__;
#include "ops/table.h"
      break;
  }
  return none;
}

}  // namespace
}  // namespace symbolic

NodeId tangent(Graph& graph, NodeId id, const Tangents& d) {
  return symbolic::slope_of({&graph, id}, d).id;
}

NodeId landmark(Graph& graph, NodeId id) { return symbolic::landmark_of({&graph, id}).id; }

}  // namespace trophos
