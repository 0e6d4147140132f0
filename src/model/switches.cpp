#include "model/switches.h"

#include <unordered_map>

namespace trophos {
namespace {

// A switch that changes at the landmarks of a function of time, or kNoNode.
NodeId landmark(Graph& graph, const Node& node) {
  constexpr double kOneOverPi = 0.31830988618379067154;
  const NodeId a = node.args[0];
  const NodeId b = node.args[1];
  const auto half_turns = [&] { return graph.mul(a, graph.constant(kOneOverPi)); };
  switch (node.op) {
    case Op::Min:
    case Op::Max: return graph.make(Op::Less, a, b);
    case Op::Sin: return graph.make(Op::Floor, graph.add(half_turns(), graph.constant(0.5)));
    case Op::Cos: return graph.make(Op::Floor, half_turns());
    case Op::Mul: return a == b ? graph.make(Op::Less, a, kZero) : kNoNode;
    case Op::Abs:
    case Op::Pow:
    case Op::Exp:
    case Op::Expm1:
    case Op::Cosh:
    case Op::Tanh:
    case Op::Atan:
    case Op::Erfc: return graph.make(Op::Less, a, kZero);
    default: return kNoNode;
  }
}

}  // namespace

std::vector<Switch> latch_switches(Graph& graph, Nodes& roots, std::size_t first_latch) {
  std::vector<Switch> switches;
  std::unordered_map<NodeId, NodeId> latches;
  const auto latch_for = [&](NodeId id) {
    const Node node = graph[id];
    if (latches.count(id) == 0) {
      latches[id] = graph.latch(first_latch + switches.size());
      const NodeId guard =
          arity(node.op) == 1 ? node.args[0] : graph.sub(node.args[0], node.args[1]);
      switches.push_back({id, guard, (node.uses & kUsesState) == 0});
    }
    return latches[id];
  };

  roots = graph.rewrite(roots, [&](NodeId id) {
    const Node node = graph[id];
    if (!node.varies()) return id;
    const bool is_timed = (node.uses & kUsesState) == 0;
    // A state passes through an equality in no time, or rests on it: there is nothing to locate.
    if (is_switch(node.op)) return node.op == Op::Equal && !is_timed ? id : latch_for(id);
    if (is_timed) {
      const NodeId mark = landmark(graph, node);
      if (mark != kNoNode && graph[mark].varies()) latch_for(mark);
    }
    return id;
  });
  return switches;
}

}  // namespace trophos
