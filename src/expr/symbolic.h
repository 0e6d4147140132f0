// The columns of ops/table.h that give new expressions: an operation's slope and its landmark.
//
// Their formulas are evaluated on symbols, whose arithmetic adds nodes to the graph.
#pragma once

#include <array>

#include "expr/graph.h"

namespace trophos {

// How fast each argument of a node changes.
using Tangents = std::array<NodeId, 3>;

// The chain rule for one node, which must not be a leaf or a fused instruction.
NodeId tangent(Graph& graph, NodeId id, const Tangents& d);

// A switch that flips at the node's kinks, peaks or steepest points, or kNoNode.
NodeId landmark(Graph& graph, NodeId id);

}  // namespace trophos
