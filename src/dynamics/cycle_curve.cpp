#include "dynamics/cycle_curve.h"

#include <algorithm>

namespace trophos::dynamics {
namespace {

BifurcationType kind_of(std::complex<double> multiplier, bool turns) {
  if (std::fabs(multiplier.imag()) > 1e-3) return BifurcationType::Torus;
  if (multiplier.real() < 0) return BifurcationType::PeriodDoubling;
  return turns ? BifurcationType::CycleFold : BifurcationType::CycleBranch;
}

}  // namespace

Vector CycleCurve::asymmetry(const Vector& u) const {
  const std::size_t size = u.size() - 2;
  Vector difference(u.size());
  for (std::size_t k = 0; k < size; ++k) difference[k] = (u[k] - u[(k + size / 2) % size]) / 2;
  return difference;
}

std::pair<Vector, double> CycleCurve::slowest(const Vector& u) const {
  problem().move_to(u);
  const std::vector<Vector> states = nodes(u);
  Point point;
  point.u = u;
  const BranchRow range = row(point);
  std::pair<Vector, double> least = {states[0], kInfinity};
  for (const Vector& x : states) {
    Vector speeds = problem().field.rates(x);
    for (std::size_t i = 0; i < x.size(); ++i) {
      const double swing = range.high[i] - range.low[i];
      speeds[i] = swing > 1e-6 * std::fabs(x[i]) ? speeds[i] * period(u) / swing : 0;
    }
    if (largest(speeds) < least.second) least = {x, largest(speeds)};
  }
  return least;
}

// A canard's period also grows at one value of the parameter, but it lingers at no equilibrium.
bool CycleCurve::is_diverging(const Point& point, double closeness) const {
  constexpr double kLingering = 0.05;
  const double by_period = point.tangent[point.u.size() - 2];
  return period(point.u) > 1.5 * shortest_period_ &&
         std::fabs(point.tangent.back()) < closeness * by_period * sizes(point.u).back() &&
         slowest(point.u).second < kLingering;
}

double CycleCurve::step_limit(const Point& before, const Point& last) const {
  const double limit = Shooting::step_limit(before, last);
  const double width = length(asymmetry(last.u), last.u);
  return width < length(asymmetry(before.u), last.u) ? std::min(limit, width / 2) : limit;
}

std::optional<BranchEnd> CycleCurve::extend(std::vector<Point>& points, Point next) {
  constexpr double kSmallest = 1e-250;
  constexpr std::size_t kPatience = 60;
  constexpr double kGone = 1e-6;
  const Point from = points.back();
  shortest_period_ = std::min(shortest_period_, period(from.u));
  // Close to a homoclinic orbit the multipliers lose their digits.
  if (!is_diverging(next, 1e-5)) {
    for (const auto& [before, after] : crossings(from, next)) {
      const std::size_t k = std::min(before.unstable, after.unstable);
      if (!after.is_defined || std::fabs(next.growth[k] - from.growth[k]) < 1e-6) continue;
      const bool turns = from.tangent.back() * next.tangent.back() < 0;
      points.push_back(interpolate(before, after, before.growth[k], after.growth[k]));
      found.push_back({kind_of(after.spectrum[k], turns), points.back()});
    }
  }
  points.push_back(next);
  if (is_diverging(next, 1e-7)) return BranchEnd::InfinitePeriod;

  const bool is_crawling =
      points.size() > kPatience && distance(points[points.size() - kPatience].u, next.u) < 0.05;
  if (is_crawling) return BranchEnd::Stuck;

  const double width = length(asymmetry(next.u), next.u);
  widest_ = std::max(widest_, length(asymmetry(from.u), from.u));
  if (width < std::min(0.01, 0.1 * widest_)) return BranchEnd::Merged;
  const std::vector<Vector> states = nodes(next.u);
  const std::vector<Vector> earlier = nodes(from.u);
  for (const std::size_t i : face().present) {
    double top = 0;
    for (const Vector& x : states) {
      if (is_on_logs() && x[i] < kSmallest) return BranchEnd::Underflow;
      top = std::max(top, std::fabs(x[i]));
    }
    if (top > kUnbounded * problem().floors[i]) return BranchEnd::Unbounded;
    const bool is_falling = is_on_logs() && states[0][i] < earlier[0][i];
    if (top < kGone * problem().floors[i] && is_falling) return BranchEnd::Boundary;
  }
  return std::nullopt;
}

}  // namespace trophos::dynamics
