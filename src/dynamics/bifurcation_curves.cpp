// Curves of Hopf, fold and branch points in two parameters.
#include <algorithm>
#include <cmath>

#include "dynamics/face_curve.h"

namespace trophos::dynamics {
namespace {

using Pair = std::pair<std::complex<double>, std::complex<double>>;

// The two eigenvalues that are nearest to these two.
Pair critical_pair(const Spectrum& spectrum, const Pair& near) {
  Pair best = {kNaN, kNaN};
  double least = kInfinity;
  for (std::size_t a = 0; a < spectrum.size(); ++a) {
    for (std::size_t b = a + 1; b < spectrum.size(); ++b) {
      const double gap = std::abs(spectrum[a] - near.first) + std::abs(spectrum[b] - near.second);
      if (gap < least) best = {spectrum[a], spectrum[b]};
      least = std::min(least, gap);
    }
  }
  return best;
}

// The equations of an equilibrium are joined by a test: the sum of the critical pair of eigenvalues
// for a Hopf point, else the product of all. Both stay smooth where two eigenvalues meet.
class BifurcationCurve : public FaceCurve {
 public:
  BifurcationCurve(const ContinuationProblem& problem, const Face& face, const SpecialPoint& start,
                   HopfForms& forms)
      : FaceCurve(problem, face), forms_(forms), kind_(start.kind) {}

  BranchRow row(const Point& point) {
    BranchRow result = problem_.row(face_, point);
    if (kind_ != BifurcationType::Hopf || !(squared_frequency(point) > 0)) return result;
    result.period = kTwoPi / std::sqrt(squared_frequency(point));
    result.coefficient = coefficient(point);
    return result;
  }

  std::vector<std::pair<BifurcationType, Point>> found;

 private:
  Spectrum spectrum_at(const Vector& u) const {
    problem_.move_to(u);
    Point point;
    problem_.describe(face_.state(u), point);
    return point.spectrum;
  }

  double test(const Vector& u) const {
    const Spectrum spectrum = spectrum_at(u);
    if (spectrum.empty()) return kNaN;
    if (kind_ == BifurcationType::Hopf) {
      const Pair pair = critical_pair(spectrum, pair_);
      return (pair.first + pair.second).real();
    }
    std::complex<double> product = 1;
    for (const auto& value : spectrum) product *= value / typical_rate_;
    return product.real();
  }

  // The pair is the one that is all but imaginary; where there is none, the one nearest to 0.
  Pair pair_in(const Spectrum& spectrum) const {
    Pair near = {0, 0};
    double least = 0.5;
    for (const auto& value : spectrum) {
      const double slant = std::fabs(value.real() / value.imag());
      if (value.imag() <= 0 || !(slant < least)) continue;
      least = slant;
      near = {value, std::conj(value)};
    }
    return critical_pair(spectrum, near);
  }

  void anchor(const Vector& guess) override {
    const Spectrum spectrum = spectrum_at(guess);
    if (kind_ == BifurcationType::Hopf) pair_ = pair_in(spectrum);
    Vector rates;
    for (const auto& value : spectrum) rates.push_back(std::abs(value));
    std::sort(rates.begin(), rates.end());
    typical_rate_ = rates.size() > 2 && rates[rates.size() / 2] > 0 ? rates[rates.size() / 2] : 1;
  }

  // The test's value is exact. Its gradient, which only steers, is a difference of such values.
  bool evaluate(const Vector& u, Vector& residual, Matrix& jacobian) override {
    constexpr double kStep = 1e-6;
    const std::size_t n = floors_.size();
    const Linearised at = equations(u);
    residual = at.rates;
    residual.push_back(test(u));
    jacobian = Matrix(n + 1, n + 2);
    const Vector size = sizes(u);
    for (std::size_t j = 0; j < n + 2; ++j) {
      for (std::size_t i = 0; i < n; ++i) jacobian(i, j) = at.jacobian(i, j);
      const Vector unit = unit_vector(n + 2, j);
      const double step = kStep * size[j];
      const double up = test(moved(u, step, unit));
      const double down = test(moved(u, -step, unit));
      jacobian(n, j) = std::isnan(down) ? (up - residual[n]) / step : (up - down) / (2 * step);
    }
    return true;
  }

  double step_limit(const Point& /*before*/, const Point& /*last*/) const override {
    return kLongestStep;
  }

  double squared_frequency(const Point& point) const {
    const Pair pair = pair_in(point.spectrum);
    return (pair.first * pair.second).real();
  }

  double coefficient(const Point& point) {
    problem_.move_to(point.u);
    const double frequency = std::sqrt(squared_frequency(point));
    return forms_.at(problem_.field, face_.state(point.u), frequency).coefficient;
  }

  // Where `quantity` changes its sign within the step, if it passes through 0 and no pole.
  std::optional<Point> zero_of(const Point& from, const Point& to,
                               const std::function<double(const Point&)>& quantity) {
    const double first = quantity(from);
    const double last = quantity(to);
    if (!(first * last < 0)) return std::nullopt;
    const auto [a, b] =
        bracket(from, to, [&](const Point& at) { return quantity(at) * first > 0; });
    if (std::fabs(quantity(a) - quantity(b)) > 0.5 * std::fabs(first - last)) return std::nullopt;
    return interpolate(a, b, quantity(a), quantity(b));
  }

  std::optional<BranchEnd> extend(std::vector<Point>& points, Point next) override {
    const Point from = points.back();
    if (!problem_.negative && stop_at_zero(points, next, floors_.size()))
      return BranchEnd::Boundary;
    if (kind_ == BifurcationType::Hopf) {
      if (!(squared_frequency(next) > 0)) {
        const auto end =
            zero_of(from, next, [&](const Point& at) { return squared_frequency(at); });
        if (!end) return BranchEnd::Stuck;
        points.push_back(*end);
        points.back().spectrum.clear();
        found.emplace_back(BifurcationType::BogdanovTakens, points.back());
        return BranchEnd::ZeroFrequency;
      }
      const auto change = zero_of(from, next, [&](const Point& at) { return coefficient(at); });
      if (change) found.emplace_back(BifurcationType::GeneralisedHopf, *change);
    } else if (kind_ == BifurcationType::Fold) {
      // At a cusp the curve turns back on itself in the plane of the parameters.
      const auto heading = [&](const Point& at) {
        const Vector size = sizes(from.u);
        double sum = 0;
        for (std::size_t j = floors_.size(); j < size.size(); ++j) {
          sum += at.tangent[j] * from.tangent[j] / (size[j] * size[j]);
        }
        return sum;
      };
      if (const auto cusp = zero_of(from, next, heading)) {
        found.emplace_back(BifurcationType::Cusp, *cusp);
        points.push_back(*cusp);
      }
    }
    points.push_back(next);
    if (is_unbounded(next)) return BranchEnd::Unbounded;
    return std::nullopt;
  }

  HopfForms& forms_;
  BifurcationType kind_;
  Pair pair_;
  double typical_rate_ = 1;
};

}  // namespace

Diagram follow_points(ContinuationProblem& problem, const std::vector<SpecialPoint>& starts,
                      Indices& followed) {
  HopfForms forms(problem.field.source().model, problem.options.instructions);
  Diagram diagram;
  std::vector<std::pair<Indices, Path>> paths;
  for (std::size_t k = 0; k < starts.size(); ++k) {
    const SpecialPoint& special = starts[k];
    const Face face = problem.face_of(support(special.state));
    BifurcationCurve locus(problem, face, special, forms);
    Vector u = pick(special.state, face.present);
    u.insert(u.end(), special.values.begin(), special.values.end());
    bool is_known = false;
    for (std::size_t p = 0; p < paths.size() && !is_known; ++p) {
      is_known = starts[followed[p]].kind == special.kind && paths[p].first == face.present &&
                 locus.passes_through(paths[p].second, u);
    }
    if (is_known) continue;
    const std::optional<Point> start = locus.correct(u, unit_vector(u.size(), u.size() - 1));
    Path path = {{Point()}, BranchEnd::Singular, BranchEnd::Singular};
    path.points[0].u = u;
    if (start) path = locus.follow_both_ways(*start);
    Branch branch = {{}, path.first_end, path.last_end};
    for (const Point& point : path.points) branch.rows.push_back(locus.row(point));
    for (const auto& [kind, point] : locus.found) {
      const BranchRow row = locus.row(point);
      diagram.points.push_back({kind, paths.size(), row.values, row.low, row.period});
    }
    diagram.equilibria.push_back(branch);
    paths.emplace_back(face.present, path);
    followed.push_back(k);
    problem.threads.advance();
  }
  return diagram;
}

}  // namespace trophos::dynamics
