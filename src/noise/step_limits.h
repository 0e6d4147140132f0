// Expressions that say how short a noisy step has to be.
//
// They measure how fast a disturbance feeds back, from the Jacobian, and how near the switches are.
// Each adds nodes to `graph`, which must be a copy of the system's, as threads share that.
#pragma once

#include <vector>

#include "model/system.h"

namespace trophos {

// By variable: whether its rate is proportional to it, so that it cannot cross zero.
std::vector<bool> find_proportional(Graph& graph, const System& system);

// How fast a disturbance of any variable with a weight above 0 feeds back on it: the root of the
// largest sum over j of |J_ij J_ji|, which does not depend on units. Variables in `logged` count on
// the log scale, where exponential growth has no feedback.
NodeId feedback_rate(Graph& graph, const System& system, const std::vector<double>& weights,
                     const std::vector<bool>& logged);

// One over the multiple of `weights` by which the variables' logarithms must move to flip a switch.
NodeId nearness_of_switches(Graph& graph, const System& system, const std::vector<double>& weights);

// Not 0 where a switch on the state differs from its latch.
NodeId switches_changed(Graph& graph, const System& system);

// The two arguments of Replicate::choose_interval(): the longest interval of environmental noise
// that the rates allow, and the longest that the nearest switch does.
Nodes interval_limits(Graph& graph, const System& system, const std::vector<double>& sigma,
                      const std::vector<bool>& logged);

}  // namespace trophos
