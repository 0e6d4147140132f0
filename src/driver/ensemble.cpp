#include "driver/ensemble.h"

#include <algorithm>
#include <atomic>
#include <vector>

#include "driver/solver.h"

namespace trophos {
namespace {

// One thread's share. Jobs are claimed in runs, so that threads seldom write to the same cache
// line.
class EnsembleSource : public JobSource {
 public:
  EnsembleSource(const System& system, Ensemble& ensemble, ThreadGroup& threads,
                 std::atomic<std::size_t>& unclaimed, std::size_t run)
      : ensemble_(ensemble),
        threads_(threads),
        unclaimed_(unclaimed),
        run_(run),
        inputs_(system.leaves.inputs) {}

  bool next(Job& job) override {
    if (next_ == end_) {
      next_ = unclaimed_.fetch_add(run_);
      end_ = next_ + run_;
    }
    if (next_ >= ensemble_.size()) return false;
    job.id = next_++;
    job.inputs = inputs_.data();
    ensemble_.describe(job, inputs_.data());
    return true;
  }
  bool record(const Job& job, std::size_t k, const Sample& sample) override {
    return ensemble_.record(job, k, sample);
  }
  bool step(const Job& job, StepView& step) override { return ensemble_.step(job, step); }
  void finish(const Job& job, const Outcome& outcome) override {
    ensemble_.finish(job, outcome);
    threads_.advance();
  }

 private:
  Ensemble& ensemble_;
  ThreadGroup& threads_;
  std::atomic<std::size_t>& unclaimed_;
  std::size_t run_;
  std::vector<double> inputs_;
  std::size_t next_ = 0;
  std::size_t end_ = 0;
};

}  // namespace

void run_ensemble(const System& system, const Options& options, Ensemble& ensemble,
                  ThreadGroup& threads) {
  const std::size_t jobs = ensemble.size();
  // A second thread pays only once the first has a block's worth of jobs.
  const std::size_t least = block_width(system, kNarrowBlock);
  const std::size_t workers =
      std::clamp<std::size_t>((jobs + least - 1) / least, 1, threads.size());
  const std::size_t each = (jobs + workers - 1) / workers;
  const std::size_t width = block_width(system, each);
  const std::size_t run = each > 8 * width ? width : 1;
  std::atomic<std::size_t> unclaimed{0};
  threads.run(workers, [&](std::size_t /*worker*/) {
    EnsembleSource share(system, ensemble, threads, unclaimed, run);
    Solver(system, options, width, with_spare_jobs(width)).run(share, threads);
  });
}

}  // namespace trophos
