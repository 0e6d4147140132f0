#include <algorithm>
#include <cmath>

#include "dynamics/face.h"
#include "dynamics/limit_set.h"

namespace trophos::dynamics {
namespace {

// A population is a variable that cannot come back from 0 by the others.
std::vector<bool> populations(FieldEvaluator& field) {
  std::vector<bool> result;
  for (std::size_t i = 0; i < field.size(); ++i) {
    Vector x = field.scale;
    x[i] = 0;
    result.push_back(field.rates(x)[i] == 0 && field.rates(moved(x, 0.37, field.scale))[i] != 0);
  }
  return result;
}

// One oscillation is a maximum and a minimum. Those count that are further from the equilibrium
// than a twentieth of the variable's greatest distance from it.
bool oscillates_again(const OrbitRecord& orbit, const LimitSet& limit_set, std::size_t i) {
  constexpr double kVisible = 0.05;
  Ranges all = orbit.whole;
  all.include(orbit.window);
  const double level = limit_set.low[i];
  const bool on_logs = all.low[i] > 0 && level > 0;
  const auto distance = [&](double value) {
    return std::fabs(on_logs ? std::log(value / level) : value - level);
  };
  const double least = kVisible * std::max(distance(all.low[i]), distance(all.high[i]));
  return std::count_if(orbit.extrema.begin(), orbit.extrema.end(), [&](const Extremum& each) {
           return each.variable == i && distance(each.value) > least;
         }) > 2;
}

}  // namespace

JostClass jost_class(FieldEvaluator& field, const OrbitRecord& orbit, const LimitSet& limit_set) {
  if (limit_set.regime == Regime::Undecided || limit_set.regime == Regime::Unbounded)
    return JostClass::None;
  const std::vector<bool> is_population = populations(field);
  Indices gone;
  Indices left;
  for (std::size_t i = 0; i < field.size(); ++i) {
    if (is_population[i]) (limit_set.by_variable[i] == Regime::Extinct ? gone : left).push_back(i);
  }
  if (!gone.empty()) {
    if (left.empty() && (gone.size() > 1 || largest(limit_set.high) == 0))
      return JostClass::AllGone;
    const Matrix effect = field.linearise(field.scale).jacobian;
    for (const std::size_t i : gone) {
      for (const std::size_t j : left) {
        const bool has_outlived_its_prey = effect(j, i) > 0 && effect(i, j) < 0;
        if (has_outlived_its_prey) return JostClass::None;
      }
    }
    return JostClass::PredatorGone;
  }
  if (limit_set.regime != Regime::Steady) {
    return limit_set.regime == Regime::Cycle ? JostClass::Cycle : JostClass::None;
  }
  for (std::size_t i = 0; i < field.size(); ++i) {
    if (oscillates_again(orbit, limit_set, i)) return JostClass::Stable;
  }
  return JostClass::Strong;
}

}  // namespace trophos::dynamics
