// The equations of a cycle, and its Floquet multipliers.
//
// The method is multiple shooting: the flow must carry each node to the next, and a phase condition
// keeps the nodes from sliding along the cycle. Conserved totals stay at their levels.
#pragma once

#include <cmath>
#include <cstddef>
#include <vector>

#include "dynamics/diagram.h"
#include "dynamics/flow_map.h"

namespace trophos::dynamics {

// u holds the present variables at nodes that are evenly spaced in time, then the logarithm of the
// period, then the parameter. Variables that cannot turn negative are held as logarithms.
class Shooting : public Curve {
 public:
  Shooting(const ContinuationProblem& problem, FlowMap& flow, Face face,
           const std::vector<Vector>& nodes);

  Vector pack(const std::vector<Vector>& nodes, double period, double value) const;
  std::vector<Vector> nodes(const Vector& u) const;
  static double period(const Vector& u) { return std::exp(u[u.size() - 2]); }
  // The way in which another branch of cycles leaves at a branch point; empty if there is none.
  Vector branching_direction(const Vector& u);
  BranchRow row(const Point& point) const;
  const Face& face() const { return face_; }

  Vector sizes(const Vector& u) const override;

 protected:
  bool evaluate(const Vector& u, Vector& residual, Matrix& jacobian) override;
  void anchor(const Vector& guess) override;
  void describe(Point& point) override;

  const ContinuationProblem& problem() const { return problem_; }
  bool is_on_logs() const { return on_logs_; }

 private:
  void match_segment(std::size_t k, const Vector& u, Vector& residual, Matrix& jacobian) const;
  void hold_totals(std::size_t k, Vector& residual, Matrix& jacobian) const;
  // The rates of the coordinates.
  Vector velocity(const Vector& x) const;
  // How much each present variable changes with a unit of its scaled coordinate.
  Vector units(const Vector& x) const;
  Matrix across_flow(const Vector& x) const;

  const ContinuationProblem& problem_;
  FlowMap& flow_;
  Face face_;
  std::size_t count_;
  std::size_t width_;  // of a node
  bool on_logs_;
  Vector anchor_;
  Vector phase_;
  std::vector<Vector> nodes_;  // these two are of the last evaluation
  std::vector<FlowSegment> segments_;
};

}  // namespace trophos::dynamics
