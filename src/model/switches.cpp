#include "model/switches.h"

#include <unordered_map>

#include "expr/symbolic.h"

namespace trophos {

std::vector<Switch> latch_switches(Graph& graph, Nodes& roots, std::size_t first_latch) {
  std::vector<Switch> switches;
  std::unordered_map<NodeId, NodeId> latches;
  const auto latch_for = [&](NodeId id) {
    const Node node = graph[id];
    if (latches.count(id) == 0) {
      latches[id] = graph.latch(first_latch + switches.size());
      const NodeId guard =
          has_trait(node.op, kRounds) ? node.args[0] : graph.sub(node.args[0], node.args[1]);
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
      const NodeId mark = landmark(graph, id);
      if (mark != kNoNode && graph[mark].varies()) latch_for(mark);
    }
    return id;
  });
  return switches;
}

}  // namespace trophos
