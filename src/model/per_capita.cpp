#include "model/per_capita.h"

#include <unordered_map>

namespace trophos {
namespace {

using Splits = std::unordered_map<NodeId, Split>;

bool is_proportional(const Split& split) { return split.remainder == kZero; }

Split choose(Graph& g, NodeId test, const Split& yes, const Split& no) {
  return {g.select(test, yes.per_capita, no.per_capita),
          g.select(test, yes.remainder, no.remainder)};
}

Split split_product(Graph& g, NodeId a, NodeId b, const Split& of_a, const Split& of_b) {
  if (is_proportional(of_a)) return {g.mul(of_a.per_capita, b), kZero};
  if (is_proportional(of_b)) return {g.mul(a, of_b.per_capita), kZero};
  return {g.add(g.mul(of_a.per_capita, b), g.mul(of_a.remainder, of_b.per_capita)),
          g.mul(of_a.remainder, of_b.remainder)};
}

// For a function whose first argument is x * inner.
Split split_function(Graph& g, NodeId id, NodeId inner) {
  constexpr double kNegligible = 1e-17;
  const Node node = g[id];
  const NodeId a = node.args[0];
  if (node.op == Op::Abs) return {g.make(Op::Abs, inner), kZero};
  if (node.op == Op::Pow) {
    return {g.mul(inner, g.make(Op::Pow, a, g.sub(node.args[1], kOne))), kZero};
  }
  if (!has_trait(node.op, kLinearAtZero)) return {kZero, id};
  const NodeId is_tiny = g.make(Op::Less, g.make(Op::Abs, a), g.constant(kNegligible));
  return {g.mul(inner, g.select(is_tiny, kOne, g.div(id, a))), kZero};
}

Split split_node(Graph& g, NodeId id, NodeId x, const Splits& known) {
  const Node node = g[id];
  const auto [a, b, c] = node.args;
  const Split of_a = known.at(a);
  const Split of_b = known.at(b);
  const Split of_c = known.at(c);
  if (id == x) return {kOne, kZero};
  if (of_a.per_capita == kZero && of_b.per_capita == kZero && of_c.per_capita == kZero) {
    return {kZero, id};
  }
  switch (node.op) {
    case Op::Neg: return {g.neg(of_a.per_capita), g.neg(of_a.remainder)};
    case Op::Add:
    case Op::Sub:
      return {g.make(node.op, of_a.per_capita, of_b.per_capita),
              g.make(node.op, of_a.remainder, of_b.remainder)};
    case Op::Mul: return split_product(g, a, b, of_a, of_b);
    case Op::Div: return {g.div(of_a.per_capita, b), g.div(of_a.remainder, b)};
    case Op::Min:
    case Op::Max:
      if (is_proportional(of_a) && is_proportional(of_b)) {
        return {g.make(node.op, of_a.per_capita, of_b.per_capita), kZero};
      }
      return choose(g, node.op == Op::Min ? g.make(Op::Less, a, b) : g.make(Op::Less, b, a), of_a,
                    of_b);
    case Op::Select: return choose(g, a, of_b, of_c);
    case Op::Vanish:
      if (a == x) return of_b;
      return {g.make(Op::Vanish, a, of_b.per_capita), g.make(Op::Vanish, a, of_b.remainder)};
    default:
      if (of_a.per_capita == kZero || !is_proportional(of_a)) return {kZero, id};
      return split_function(g, id, of_a.per_capita);
  }
}

}  // namespace

Split split_per_capita(Graph& graph, NodeId expression, NodeId x) {
  Splits known = {{kNoNode, {kZero, kZero}}};
  for (const NodeId id : graph.reachable({expression})) {
    const Split split = split_node(graph, id, x, known);
    known[id] = split;
  }
  return known.at(expression);
}

}  // namespace trophos
