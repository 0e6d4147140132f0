#include "expr/derivative.h"

#include <algorithm>
#include <array>
#include <limits>

#include "expr/symbolic.h"

namespace trophos {
namespace {

// Merges the arguments' gradients, direction by direction.
Gradient chain(Graph& graph, NodeId id, const std::array<const Gradient*, 3>& args) {
  constexpr std::size_t kNone = std::numeric_limits<std::size_t>::max();
  std::array<std::size_t, 3> at{};
  const auto head = [&](std::size_t k) {
    return at[k] < args[k]->size() ? (*args[k])[at[k]].direction : kNone;
  };
  Gradient result;
  for (;;) {
    const std::size_t direction = std::min({head(0), head(1), head(2)});
    if (direction == kNone) return result;
    Tangents d = {kZero, kZero, kZero};
    for (std::size_t k = 0; k < d.size(); ++k) {
      if (head(k) == direction) d[k] = (*args[k])[at[k]++].node;
    }
    const NodeId node = tangent(graph, id, d);
    if (node != kZero) result.push_back({direction, node});
  }
}

}  // namespace

std::vector<Gradient> differentiate(Graph& graph, const Nodes& roots, const Seeds& seeds) {
  std::unordered_map<NodeId, Gradient> gradients = {{kNoNode, {}}};
  for (const NodeId id : graph.reachable(roots)) {
    const auto [a, b, c] = graph[id].args;
    const auto seed = seeds.find(id);
    gradients[id] = seed != seeds.end()
                        ? seed->second
                        : chain(graph, id, {&gradients.at(a), &gradients.at(b), &gradients.at(c)});
  }
  std::vector<Gradient> result;
  result.reserve(roots.size());
  for (const NodeId root : roots) result.push_back(gradients.at(root));
  return result;
}

Seeds unit_seeds(const Nodes& leaves) {
  Seeds seeds;
  for (std::size_t k = 0; k < leaves.size(); ++k) seeds[leaves[k]].push_back({k, kOne});
  return seeds;
}

NodeId component(const Gradient& gradient, std::size_t direction) {
  const auto found =
      std::lower_bound(gradient.begin(), gradient.end(), direction,
                       [](const Partial& partial, std::size_t d) { return partial.direction < d; });
  return found != gradient.end() && found->direction == direction ? found->node : kZero;
}

Nodes dense_jacobian(Graph& graph, const Nodes& roots, const Nodes& leaves) {
  const std::vector<Gradient> rows = differentiate(graph, roots, unit_seeds(leaves));
  Nodes entries(roots.size() * leaves.size(), kZero);
  for (std::size_t i = 0; i < rows.size(); ++i) {
    for (const Partial& entry : rows[i]) entries[i + entry.direction * roots.size()] = entry.node;
  }
  return entries;
}

Nodes rounding_bounds(Graph& graph, const Nodes& roots) {
  std::unordered_map<NodeId, NodeId> bounds;
  for (const NodeId id : graph.reachable(roots)) {
    const Node node = graph[id];
    NodeId bound = node.varies() ? graph.make(Op::Abs, id) : kZero;
    for (int k = 0; k < arity(node.op); ++k) {
      Tangents d = {kZero, kZero, kZero};
      d[k] = bounds.at(node.args[k]);
      if (d[k] != kZero) bound = graph.add(bound, graph.make(Op::Abs, tangent(graph, id, d)));
    }
    bounds[id] = bound;
  }
  Nodes result;
  result.reserve(roots.size());
  for (const NodeId root : roots) result.push_back(bounds.at(root));
  return result;
}

}  // namespace trophos
