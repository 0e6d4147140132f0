#include "fit/search.h"

#include <algorithm>
#include <atomic>
#include <deque>
#include <memory>

#include "driver/solver.h"
#include "fit/objective.h"

namespace trophos::fit {
namespace {

struct Search {
  const System& system;
  const Options& options;
  const StepBudget& budget;
  const Problem& problem;
  const DescentRules& rules;
  const std::vector<Start>& starts;
  const Arrival& arrive;
  ThreadGroup& threads;
  std::atomic<std::size_t> unclaimed{0};
};

// One thread's descents. It takes on another only when those at hand leave a lane idle.
class Party : public JobSource {
 public:
  Party(Search& search, std::size_t most)
      : search_(search),
        segments_(search.problem.segments.size()),
        most_(most),
        arrow_(search.problem.layout),
        inputs_(search.system.leaves.inputs) {}

  bool next(Job& job) override {
    while (!ready_.empty() || recruit()) {
      const std::size_t id = ready_.front();
      ready_.pop_front();
      Member& member = *members_[id / segments_];
      if (member.objective->failed()) {
        end_segment(id / segments_);
        continue;
      }
      job.id = id;
      job.inputs = inputs_.data();
      member.objective->describe(id % segments_, member.links[id % segments_], job, inputs_.data());
      // Data that were taken before the events of their time have yet to undergo them.
      if (search_.options.report_before_events) job.events_done = false;
      const double span = job.times[job.n_times - 1] - job.start;
      const double steps = search_.budget.least + search_.budget.per_time * span;
      job.max_steps =
          static_cast<std::size_t>(std::min(steps, static_cast<double>(search_.options.max_steps)));
      return true;
    }
    return false;
  }

  bool record(const Job& job, std::size_t k, const Sample& sample) override {
    Member& member = *members_[job.id / segments_];
    member.objective->record(job.id % segments_, member.links[job.id % segments_], k, sample);
    return true;
  }

  void finish(const Job& job, const Outcome& outcome) override {
    Member& member = *members_[job.id / segments_];
    const std::size_t segment = job.id % segments_;
    if (outcome.status != Status::Done) member.objective->fail(outcome);
    if (++member.links[segment] < member.objective->links(segment)) {
      ready_.push_back(job.id);
    } else {
      end_segment(job.id / segments_);
    }
  }

 private:
  struct Member {
    explicit Member(const Search& search)
        : descent(search.problem.layout, search.rules),
          objective(make_objective(search.problem, search.system)) {}

    Descent descent;
    std::unique_ptr<Objective> objective;
    std::size_t start = 0;
    std::size_t pending = 0;         // segments
    std::vector<std::size_t> links;  // by segment: the jobs done
  };

  bool recruit() {
    if (idle_.empty() && members_.size() == most_) return false;
    const std::size_t start = search_.unclaimed++;
    if (start >= search_.starts.size()) return false;
    if (idle_.empty()) {
      idle_.push_back(members_.size());
      members_.push_back(std::make_unique<Member>(search_));
    }
    const std::size_t m = idle_.back();
    idle_.pop_back();
    members_[m]->start = start;
    members_[m]->descent.begin(search_.starts[start].point, search_.starts[start].held);
    begin_trial(m);
    return true;
  }

  void begin_trial(std::size_t m) {
    Member& member = *members_[m];
    member.objective->begin(member.descent.trial().data(), search_.starts[member.start].data,
                            member.descent.bar());
    member.pending = segments_;
    member.links.assign(segments_, 0);
    for (std::size_t s = 0; s < segments_; ++s) ready_.push_back(m * segments_ + s);
  }

  void end_segment(std::size_t m) {
    Member& member = *members_[m];
    if (--member.pending > 0) return;
    const Assessment& assessment = member.objective->conclude();
    if (member.descent.advance(assessment, arrow_)) return begin_trial(m);
    search_.arrive(member.start, member.descent, assessment);
    search_.threads.advance();
    idle_.push_back(m);
  }

  Search& search_;
  std::size_t segments_;
  std::size_t most_;
  Arrow arrow_;
  std::vector<double> inputs_;
  std::vector<std::unique_ptr<Member>> members_;
  std::vector<std::size_t> idle_;
  std::deque<std::size_t> ready_;  // jobs, as member * segments + segment
};

}  // namespace

void descend(const System& system, const Options& options, const StepBudget& budget,
             const Problem& problem, const DescentRules& rules, const std::vector<Start>& starts,
             const Arrival& arrive, ThreadGroup& threads) {
  if (starts.empty()) return;
  Search search{system, options, budget, problem, rules, starts, arrive, threads};
  const std::size_t jobs = starts.size() * problem.segments.size();
  const std::size_t workers = std::min({threads.size(), starts.size(), (jobs + 7) / 8});
  const std::size_t each = (starts.size() + workers - 1) / workers;
  // Descents end at different times, which leaves a block as wide as all of them half empty.
  const std::size_t busy = each * problem.segments.size();
  const std::size_t width = block_width(system, busy < 2 * kNarrowBlock ? busy : busy / 2);
  threads.run(workers, [&](std::size_t /*worker*/) {
    Party party(search, each);
    Solver(system, options, width, with_spare_jobs(width)).run(party, threads);
  });
}

}  // namespace trophos::fit
