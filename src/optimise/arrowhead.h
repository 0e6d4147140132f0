// The normal equations of a fit. Series are tied only by their shared coordinates, so the matrix
// is a block arrowhead. It is solved by the Schur complement of the shared block, with Cholesky
// factors, in a time that is in proportion to the number of series.
#pragma once

#include <cstddef>
#include <memory>
#include <vector>

#include "likelihood/likelihood.h"

namespace trophos::fit {

class Arrowhead {
 public:
  explicit Arrowhead(const Layout& layout);
  Arrowhead(const Arrowhead&) = delete;
  Arrowhead& operator=(const Arrowhead&) = delete;
  ~Arrowhead();

  // `blocks` holds a full symmetric matrix over the directions for each series.
  void multiply(const std::vector<double>& blocks, const std::vector<double>& x,
                std::vector<double>& product) const;

  // Overwrites `x` with the solution of (matrix + damping) x = x in the coordinates that are not
  // held, and with 0 in the others. Returns false if rounding has left no positive definite matrix.
  bool solve(const std::vector<double>& blocks, double damping, const std::vector<char>& is_held,
             std::vector<double>& x);

 private:
  struct Work;
  Layout layout_;
  std::unique_ptr<Work> work_;
};

}  // namespace trophos::fit
