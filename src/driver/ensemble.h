// Runs a known number of independent jobs over lanes and threads.
#pragma once

#include <cstddef>

#include "driver/job.h"
#include "model/system.h"
#include "threads/thread_group.h"

namespace trophos {

// Its methods are called from several threads at once, but from only one for each job.
class Ensemble {
 public:
  Ensemble() = default;
  Ensemble(const Ensemble&) = delete;
  Ensemble& operator=(const Ensemble&) = delete;
  virtual ~Ensemble() = default;

  virtual std::size_t size() const = 0;
  // For job number job.id: writes the model's inputs, and sets the job's start and times.
  virtual void describe(Job& job, double* inputs) const = 0;
  virtual bool record(const Job& job, std::size_t k, const Sample& sample) = 0;
  virtual bool step(const Job& /*job*/, StepView& /*step*/) { return true; }
  virtual void finish(const Job& job, const Outcome& outcome) = 0;
};

// Each finished job counts as one unit of the team's progress.
void run_ensemble(const System& system, const Options& options, Ensemble& ensemble,
                  ThreadGroup& threads);

}  // namespace trophos
