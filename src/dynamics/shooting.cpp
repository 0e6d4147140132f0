#include "dynamics/shooting.h"

#include <algorithm>
#include <utility>

#include "dynamics/floquet.h"

namespace trophos::dynamics {
namespace {

bool suits_logs(FieldEvaluator& field, const Face& face, const std::vector<Vector>& nodes) {
  return std::all_of(face.present.begin(), face.present.end(), [&](std::size_t i) {
    const auto is_positive = [i](const Vector& x) { return x[i] > 0; };
    return std::all_of(nodes.begin(), nodes.end(), is_positive) && stays_positive(field, i);
  });
}

}  // namespace

Shooting::Shooting(const ContinuationProblem& problem, FlowMap& flow, Face face,
                   const std::vector<Vector>& nodes)
    : Curve(problem.limits, {1e-7, 1e-4, 1e-5, 0.12, 1500}, problem.threads),
      problem_(problem),
      flow_(flow),
      face_(std::move(face)),
      count_(nodes.size()),
      width_(face_.present.size()),
      on_logs_(suits_logs(problem.field, face_, nodes)) {}

Vector Shooting::pack(const std::vector<Vector>& nodes, double period, double value) const {
  Vector u;
  for (const Vector& x : nodes) {
    for (const std::size_t i : face_.present) u.push_back(on_logs_ ? std::log(x[i]) : x[i]);
  }
  u.push_back(std::log(period));
  u.push_back(value);
  return u;
}

std::vector<Vector> Shooting::nodes(const Vector& u) const {
  std::vector<Vector> result(count_, Vector(face_.n_variables));
  for (std::size_t k = 0; k < count_; ++k) {
    for (std::size_t j = 0; j < width_; ++j) {
      const double z = u[k * width_ + j];
      result[k][face_.present[j]] = on_logs_ ? std::exp(z) : z;
    }
  }
  return result;
}

// Lengths are root mean squares over the nodes. Deep in a trough, a logarithm's size is its depth.
Vector Shooting::sizes(const Vector& u) const {
  const double root = std::sqrt(static_cast<double>(count_));
  Vector result(u.size(), 1);
  for (std::size_t j = 0; j < width_; ++j) {
    double top = on_logs_ ? u[j] : problem_.floors[face_.present[j]];
    for (std::size_t k = j; k < count_ * width_; k += width_) {
      top = std::max(top, on_logs_ ? u[k] : std::fabs(u[k]));
    }
    const double rarity = std::max(0.0, std::log(problem_.floors[face_.present[j]]) - top);
    for (std::size_t k = j; k < count_ * width_; k += width_) {
      result[k] = root * (on_logs_ ? 1 + top - u[k] + rarity : top);
    }
  }
  result.back() = problem_.limits[0].size(u.back());
  return result;
}

Vector Shooting::velocity(const Vector& x) const {
  Vector rates = pick(problem_.field.rates(x), face_.present);
  for (std::size_t j = 0; on_logs_ && j < width_; ++j) rates[j] /= x[face_.present[j]];
  return rates;
}

Vector Shooting::units(const Vector& x) const {
  return pick(on_logs_ ? x : problem_.field.scale, face_.present);
}

// The phase is that of the guess: the nodes may not slide along the flow, on average.
void Shooting::anchor(const Vector& guess) {
  problem_.move_to(guess);
  anchor_ = guess;
  phase_.clear();
  const Vector size = sizes(guess);
  for (const Vector& x : nodes(guess)) {
    for (const double rate : velocity(x)) {
      phase_.push_back(rate / size[phase_.size()] / size[phase_.size()]);
    }
  }
  phase_.resize(guess.size());
}

void Shooting::match_segment(std::size_t k, const Vector& u, Vector& residual,
                             Matrix& jacobian) const {
  const FlowSegment& segment = segments_[k];
  const std::size_t next = (k + 1) % count_;
  const Vector speed = velocity(segment.end);
  for (std::size_t j = 0; j < width_; ++j) {
    const std::size_t i = face_.present[j];
    const std::size_t row = k * width_ + j;
    residual[row] = (on_logs_ ? segment.log_end[i] : segment.end[i]) - u[next * width_ + j];
    for (std::size_t d = 0; d < width_; ++d) {
      const std::size_t by = face_.present[d];
      jacobian(row, k * width_ + d) = segment.by_start(i, by) * (on_logs_ ? nodes_[k][by] : 1);
    }
    jacobian(row, next * width_ + j) = -1;
    jacobian(row, u.size() - 2) = speed[j] * period(u) / static_cast<double>(count_);
    jacobian(row, u.size() - 1) = segment.by_parameter[i];
  }
}

// The flow keeps the totals, so each would repeat one condition. That one fixes its level instead.
void Shooting::hold_totals(std::size_t k, Vector& residual, Matrix& jacobian) const {
  FieldEvaluator& field = problem_.field;
  const Vector& x = nodes_[k];
  const Vector slopes = field.total_slopes(x, 0);
  const Vector sums = field.weights() * x;
  // A rare variable would lose its digits if it were what the total leaves over.
  const Face local(field, face_.present, on_logs_ ? nodes_[(k + 1) % count_] : field.scale);
  for (std::size_t t = 0; t < local.totals.size(); ++t) {
    const std::size_t total = local.totals[t];
    const std::size_t row = k * width_ + local.replaced[t];
    for (std::size_t column = 0; column < jacobian.columns; ++column) jacobian(row, column) = 0;
    residual[row] = sums[total] - field.levels[total];
    for (std::size_t j = 0; j < width_; ++j) {
      const std::size_t i = face_.present[j];
      jacobian(row, k * width_ + j) = field.weights()(total, i) * (on_logs_ ? x[i] : 1);
    }
    jacobian(row, jacobian.columns - 1) = slopes[total];
  }
}

bool Shooting::evaluate(const Vector& u, Vector& residual, Matrix& jacobian) {
  problem_.move_to(u);
  nodes_ = nodes(u);
  std::vector<bool> logged(face_.n_variables);
  for (const std::size_t i : face_.present) logged[i] = on_logs_;
  segments_ = flow_.segments(nodes_, period(u) / static_cast<double>(count_), logged);
  if (segments_.empty()) return false;
  residual.assign(u.size() - 1, 0);
  jacobian = Matrix(u.size() - 1, u.size());
  for (std::size_t k = 0; k < count_; ++k) {
    match_segment(k, u, residual, jacobian);
    if (!face_.totals.empty()) hold_totals(k, residual, jacobian);
  }
  residual.back() = dot(phase_, moved(u, -1, anchor_));
  for (std::size_t j = 0; j < u.size(); ++j) jacobian(u.size() - 2, j) = phase_[j];
  return true;
}

Vector Shooting::branching_direction(const Vector& u) {
  Vector residual;
  Matrix jacobian;
  anchor(u);
  if (!evaluate(u, residual, jacobian) || !is_finite(jacobian.values)) return {};
  const Indices square = all_indices(jacobian.rows);
  Vector direction = Lu(pick(jacobian, square, square)).null_vector();
  direction.push_back(0);
  return direction;
}

// An orthonormal basis of the directions that keep the totals and are normal to the flow.
Matrix Shooting::across_flow(const Vector& x) const {
  const Vector unit = units(x);
  std::vector<Vector> normals;
  for (const std::size_t total : face_.totals) {
    Vector weights = unit;
    for (std::size_t j = 0; j < width_; ++j) {
      weights[j] *= problem_.field.weights()(total, face_.present[j]);
    }
    normals.push_back(weights);
  }
  Vector along = velocity(x);
  for (std::size_t j = 0; !on_logs_ && j < width_; ++j) along[j] /= unit[j];
  normals.push_back(along);
  return complement(normals);
}

// The multiplier 1 is taken out at each node, so that it cannot hide a neighbour or lose its
// digits beside a large one (Fairgrieve and Jepson 1991). Absent variables have their own block.
void Shooting::describe(Point& point) {
  constexpr double kNeutral = 1e-8;
  Indices absent;
  for (std::size_t i = 0; i < face_.n_variables; ++i) {
    if (!std::binary_search(face_.present.begin(), face_.present.end(), i)) absent.push_back(i);
  }
  std::vector<Matrix> within;
  std::vector<Matrix> invading;
  Matrix basis = across_flow(nodes_[0]);
  for (std::size_t k = 0; k < count_; ++k) {
    Matrix map = pick(segments_[k].by_start, face_.present, face_.present);
    const Vector unit = units(nodes_[k]);
    for (std::size_t d = 0; d < width_; ++d) {
      for (std::size_t j = 0; j < width_; ++j) map(j, d) *= unit[d] / (on_logs_ ? 1 : unit[j]);
    }
    map = map * basis;
    basis = across_flow(nodes_[(k + 1) % count_]);
    within.push_back(transposed(basis) * map);
    invading.push_back(pick(segments_[k].by_start, absent, absent));
  }
  point.spectrum = product_eigenvalues(within);
  for (const auto& value : product_eigenvalues(invading)) point.spectrum.push_back(value);
  point.is_defined = point.spectrum.size() == within[0].rows + absent.size();
  sort_by_modulus(point.spectrum);
  for (const auto& value : point.spectrum) {
    // Multipliers far inside the circle are mostly rounding, and must not steer the steps.
    point.growth.push_back(std::log(std::max(std::abs(value), 0.05)));
    if (point.growth.back() > kNeutral) ++point.unstable;
  }
}

BranchRow Shooting::row(const Point& point) const {
  problem_.move_to(point.u);
  BranchRow result;
  result.values = {point.u.back()};
  result.period = period(point.u);
  const Ranges ranges = flow_.range(nodes(point.u), result.period / static_cast<double>(count_));
  result.low = ranges.low;
  result.high = ranges.high;
  if (point.is_defined) result.unstable = static_cast<double>(point.unstable);
  result.is_neutral = !point.growth.empty() && point.growth[0] > -1e-8;
  result.spectrum = point.spectrum;
  return result;
}

}  // namespace trophos::dynamics
