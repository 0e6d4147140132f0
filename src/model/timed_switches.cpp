#include "model/timed_switches.h"

#include <algorithm>
#include <cmath>
#include <limits>

namespace trophos {

TimedSwitches::TimedSwitches(const Graph& graph, const std::vector<Switch>& switches,
                             std::size_t first_latch)
    : first_latch_(first_latch) {
  Nodes roots = {kZero};
  for (const Switch& each : switches) {
    if (each.is_timed) roots.push_back(each.value);
  }
  const Nodes ids = graph.reachable(roots);
  const auto place = [&](NodeId id) {
    return static_cast<NodeId>(std::lower_bound(ids.begin(), ids.end(), id) - ids.begin());
  };
  for (const NodeId id : ids) {
    Node node = graph[id];
    for (NodeId& arg : node.args) arg = place(arg);
    (node.varies() ? varying_ : fixed_).push_back(static_cast<NodeId>(nodes_.size()));
    nodes_.push_back(node);
  }
  for (std::size_t k = 0; k < switches.size(); ++k) {
    if (!switches[k].is_timed) continue;
    readings_.push_back({static_cast<std::size_t>(place(switches[k].value)), k});
  }
  values_.resize(nodes_.size());
}

void TimedSwitches::load(const double* inputs, const double* latches) {
  for (const NodeId id : fixed_) {
    const Node& node = nodes_[id];
    double value = node.value;
    if (node.op == Op::Input) value = inputs[node.index()];
    if (node.op == Op::Latch) value = latches[node.index()];
    if (arity(node.op) > 0) {
      const auto [a, b, c] = node.args;
      value = apply(node.op, values_[a].low, values_[b].low, values_[c].low);
    }
    values_[id] = {value, value};
  }
}

void TimedSwitches::evaluate(Interval time) {
  for (const NodeId id : varying_) {
    const Node& node = nodes_[id];
    const auto [a, b, c] = node.args;
    values_[id] =
        node.op == Op::Time ? time : enclose(node.op, values_[a], values_[b], values_[c], a == b);
  }
}

bool TimedSwitches::holds(Interval time, const double* latches) {
  evaluate(time);
  return std::all_of(readings_.begin(), readings_.end(), [&](const Reading& reading) {
    const Interval value = values_[reading.node];
    return value.is_point() && same_value(value.low, latches[first_latch_ + reading.index]);
  });
}

void TimedSwitches::read(double time, const double* inputs, const double* latches, double* values) {
  if (readings_.empty()) return;
  load(inputs, latches);
  evaluate({time, time});
  for (const Reading& reading : readings_) values[reading.index] = values_[reading.node].low;
}

// Clears stretches of time from the left, halving those that cannot be cleared. An expression
// such as sin(time)^2 + cos(time)^2 > 1 is never cleared, so the shortest stretch grows with the
// work done, and is then judged by its end alone.
double TimedSwitches::next_change(double time, double horizon, const double* inputs,
                                  const double* latches) {
  constexpr double kResolution = 2 * std::numeric_limits<double>::epsilon();
  constexpr double kFinestShare = 1e-30;
  constexpr int kFreeTries = 400;
  constexpr double kCoarsening = 1.02;
  if (readings_.empty()) return kInfinity;
  load(inputs, latches);

  double from = time;
  double width = horizon - time;
  double shortest = kFinestShare * width;
  bool just_halved = false;
  for (int tries = 0; from < horizon; ++tries) {
    shortest = std::max(shortest, kResolution * std::fabs(from));
    if (tries > kFreeTries) shortest *= kCoarsening;
    double to = std::min(from + std::max(width, shortest), horizon);
    if (holds({from, to}, latches)) {
      from = to;
      width *= just_halved ? 0.5 : 2;
      just_halved = false;
    } else if (width > shortest) {
      width /= 2;
      just_halved = true;
    } else if (holds({to, to}, latches)) {
      from = to;
    } else {
      for (int halvings = 0; halvings < 64; ++halvings) {
        const double middle = from + (to - from) / 2;
        if (middle <= from || middle >= to) break;
        (holds({middle, middle}, latches) ? from : to) = middle;
      }
      return to;
    }
  }
  return kInfinity;
}

}  // namespace trophos
