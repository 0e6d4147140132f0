// Follows the switches that depend on time alone, and finds when the next one changes.
//
// Interval arithmetic shows stretches of time to be free of changes, and those that it cannot clear
// are halved. So even a very short pulse is found. The time returned is the first at which the
// switch has its new value.
#pragma once

#include <cstddef>
#include <vector>

#include "expr/graph.h"
#include "model/switches.h"
#include "ops/interval.h"

namespace trophos {

// Holds scratch space, so each thread needs its own copy.
class TimedSwitches {
 public:
  TimedSwitches() = default;
  TimedSwitches(const Graph& graph, const std::vector<Switch>& switches, std::size_t first_latch);

  // Writes the value of each timed switch to its place in `values`, which has one for every switch.
  void read(double time, const double* inputs, const double* latches, double* values);

  // The first double in (time, horizon] at which a switch differs from its latch, or infinity.
  double next_change(double time, double horizon, const double* inputs, const double* latches);

 private:
  struct Reading {
    std::size_t node;
    std::size_t index;  // among all switches
  };

  void load(const double* inputs, const double* latches);
  void evaluate(Interval time);
  bool holds(Interval time, const double* latches);

  std::vector<Node> nodes_;  // with arguments renumbered; number 0 is the constant 0
  Nodes fixed_;
  Nodes varying_;
  std::vector<Reading> readings_;
  std::size_t first_latch_ = 0;
  std::vector<Interval> values_;
};

}  // namespace trophos
