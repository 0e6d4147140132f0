// The rates of change multiplied out, as sums of a fixed coefficient times a varying product.
//
// This shows which terms of different equations are the same flux, from which totals.h finds what
// is conserved. It works on the graph, so it holds for all values of the inputs.
#pragma once

#include <cstddef>
#include <vector>

#include "expr/graph.h"

namespace trophos::dynamics {

struct Summand {
  std::size_t variable;
  NodeId coefficient;  // depends on the inputs alone
};

// One product, such as N * P / (1 + h * N), and all the places where it occurs.
struct Flux {
  NodeId product;
  std::vector<Summand> summands;
};

// Products are matched whatever the order of their factors. Other identities are not seen.
std::vector<Flux> multiply_out(Graph& graph, const Nodes& derivatives);

}  // namespace trophos::dynamics
