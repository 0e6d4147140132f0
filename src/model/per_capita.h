// Divides a variable out of its own rate of change, so that its logarithm can be integrated even
// where the variable itself is too small for a double.
//
// The division is symbolic, from the leaves up. What cannot be divided stays in a remainder, so the
// split is always an identity.
#pragma once

#include "expr/graph.h"

namespace trophos {

// An expression as x * per_capita + remainder, for x > 0.
struct Split {
  NodeId per_capita;
  NodeId remainder;
};

Split split_per_capita(Graph& graph, NodeId expression, NodeId x);

}  // namespace trophos
