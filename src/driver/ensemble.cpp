#include "driver/ensemble.h"

#include <algorithm>

#include "driver/solver.h"

namespace trophos {

bool EnsembleSource::next(Job& job) {
  if (next_ == end_) {
    next_ = queue_.unclaimed.fetch_add(queue_.chunk);
    end_ = next_ + queue_.chunk;
  }
  if (next_ >= ensemble_.size()) return false;
  job.id = next_++;
  job.inputs = inputs_.data();
  ensemble_.describe(job, inputs_.data());
  return true;
}

void EnsembleSource::finish(const Job& job, const Outcome& outcome) {
  ensemble_.finish(job, outcome);
  queue_.threads.advance();
}

void run_ensemble(const System& system, const Options& options, Ensemble& ensemble,
                  ThreadGroup& threads) {
  const std::size_t jobs = ensemble.size();
  // A second thread pays only once the first has a block's worth of jobs.
  const std::size_t least = block_width(system, kNarrowBlock);
  const std::size_t workers =
      std::clamp<std::size_t>((jobs + least - 1) / least, 1, threads.size());
  const std::size_t each = (jobs + workers - 1) / workers;
  const std::size_t width = block_width(system, each);
  JobQueue queue = {ensemble, threads, each > 8 * width ? width : 1};
  threads.run(workers, [&](std::size_t /*worker*/) {
    EnsembleSource source(system, queue);
    Solver(system, options, width, with_spare_jobs(width)).run(source, threads);
  });
}

}  // namespace trophos
