// Assesses one point of a problem by handing out jobs for a solver and taking their results.
#pragma once

#include <cstddef>
#include <memory>
#include <vector>

#include "fit/problem.h"
#include "model/system.h"

namespace trophos::fit {

// Each segment is solved by one job, or by a chain of them. Different segments may run at once and
// end in any order: sums are taken in a fixed one.
class Objective {
 public:
  Objective(const Problem& problem, const System& system);
  Objective(const Objective&) = delete;
  Objective& operator=(const Objective&) = delete;
  virtual ~Objective() = default;

  // `point` must last until conclude(). A cost that is sure to pass `bar` may be left infinite.
  virtual void begin(const double* point, const Data& data, double bar);
  // Writes the system's inputs, and sets the start and times, for a segment's job number `link`.
  virtual void describe(std::size_t segment, std::size_t link, Job& job, double* inputs) = 0;
  virtual void record(std::size_t segment, std::size_t link, std::size_t k,
                      const Sample& sample) = 0;
  virtual std::size_t links(std::size_t /*segment*/) const { return 1; }
  void fail(const Outcome& outcome);
  bool failed() const { return assessment_.failure.status != Status::Done; }
  const Assessment& conclude();

 protected:
  // Adds up the cost and its derivatives.
  virtual void add_up() = 0;
  // The inputs of a segment's series, and its start.
  void describe_series(std::size_t segment, Job& job, double* inputs) const;
  double origin(std::size_t segment, std::size_t variable) const {
    return data_.origins[segment * problem_.n_variables + variable];
  }

  const Problem& problem_;
  std::size_t directions_;  // 0 where only the cost is wanted
  const double* point_ = nullptr;
  Data data_;
  Assessment assessment_;
};

std::unique_ptr<Objective> make_objective(const Problem& problem, const System& system);

}  // namespace trophos::fit
