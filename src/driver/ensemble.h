// Runs a known number of independent jobs over lanes and threads.
//
// Threads take jobs from one queue as they have room, so the order is not fixed. A job's result
// must therefore depend on nothing but its number.
#pragma once

#include <atomic>
#include <cstddef>
#include <vector>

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

// The jobs of an ensemble that no thread has taken yet. Each finished job counts as one unit of the
// threads' progress.
struct JobQueue {
  Ensemble& ensemble;
  ThreadGroup& threads;
  std::size_t chunk = 1;  // taken at once, so that threads seldom write to the same cache line
  std::atomic<std::size_t> unclaimed{0};
};

// Feeds a driver, on one thread, from a queue.
class EnsembleSource : public JobSource {
 public:
  EnsembleSource(const System& system, JobQueue& queue)
      : queue_(queue), ensemble_(queue.ensemble), inputs_(system.leaves.inputs) {}

  bool next(Job& job) override;
  bool record(const Job& job, std::size_t k, const Sample& sample) override {
    return ensemble_.record(job, k, sample);
  }
  bool step(const Job& job, StepView& step) override { return ensemble_.step(job, step); }
  void finish(const Job& job, const Outcome& outcome) override;

 private:
  JobQueue& queue_;
  Ensemble& ensemble_;
  std::vector<double> inputs_;
  std::size_t next_ = 0;
  std::size_t end_ = 0;
};

// By the Solver, on as many lanes and threads as pay.
void run_ensemble(const System& system, const Options& options, Ensemble& ensemble,
                  ThreadGroup& threads);

}  // namespace trophos
