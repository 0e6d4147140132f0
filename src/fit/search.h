// Lets many descents advance at once, on lanes and threads. Each gives the result it would alone.
#pragma once

#include <cstddef>
#include <functional>
#include <vector>

#include "fit/descent.h"
#include "fit/problem.h"
#include "model/system.h"
#include "threads/thread_group.h"

namespace trophos::fit {

struct Start {
  const double* point = nullptr;
  Data data;
  std::size_t held = 0;
};

// Called on any thread when a descent ends, with the assessment of its last trial.
using Arrival = std::function<void(std::size_t start, const Descent&, const Assessment&)>;

// A job may take least + per_time * its span of steps, and never more than the options allow.
struct StepBudget {
  double per_time = 0;
  double least = 0;
};

void descend(const System& system, const Options& options, const StepBudget& budget,
             const Problem& problem, const DescentRules& rules, const std::vector<Start>& starts,
             const Arrival& arrive, ThreadGroup& threads);

}  // namespace trophos::fit
