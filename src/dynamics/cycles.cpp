// Finds the branches of cycles: from Hopf points, from each other, and by simulation.
#include <algorithm>
#include <deque>

#include "dynamics/cycle_curve.h"
#include "dynamics/long_run.h"

namespace trophos::dynamics {
namespace {

constexpr std::size_t kNodes = 8;
constexpr int kMostDoublings = 3;
constexpr std::size_t kMostBranches = 60;

// A special point from which a branch of cycles may leave.
struct BranchOrigin {
  SpecialPoint special;
  BranchRow row;
  std::vector<Vector> nodes;
  int doublings = 0;
  bool is_used = false;
};

class CycleTracer {
 public:
  CycleTracer(ContinuationProblem& problem, Diagram& diagram)
      : problem_(problem),
        diagram_(diagram),
        flow_(problem.field, problem.options, problem.threads) {}

  void run() {
    for (const SpecialPoint& special : diagram_.points) {
      if (special.kind != BifurcationType::Hopf) continue;
      BranchRow row;
      row.values = special.values;
      row.low = row.high = special.state;
      row.period = special.period;
      origins_.push_back({special, row, {}});
    }
    leave_origins();
    const Vector values = seed_values(problem_.limits[0]);
    const std::vector<LimitSet> limit_sets = simulate(values);
    for (std::size_t k = 0; k < limit_sets.size(); ++k) {
      if (limit_sets[k].regime != Regime::Cycle || is_known(limit_sets[k], values[k])) continue;
      from_simulation(limit_sets[k], values[k]);
      leave_origins();
    }
  }

 private:
  void leave_origins() {
    for (std::size_t k = 0; k < origins_.size(); ++k) {
      BranchOrigin& origin = origins_[k];
      if (origin.is_used) continue;
      origin.is_used = true;
      if (diagram_.cycles.size() >= kMostBranches) {
        diagram_.is_complete = false;
      } else if (!(origin.special.kind == BifurcationType::Hopf ? from_hopf(origin)
                                                                : from_cycle(origin))) {
        diagram_.cycles.push_back({{origin.row}, BranchEnd::Singular, BranchEnd::Singular});
      }
    }
  }

  bool from_hopf(const BranchOrigin& origin) {
    const Vector& x = origin.special.state;
    const double value = origin.special.values[0];
    problem_.move_to({value});
    HopfForms forms(problem_.field.source().model, problem_.options.instructions);
    const ComplexVector q = forms.at(problem_.field, x, kTwoPi / origin.row.period).eigenvector;
    Vector shares(x.size());
    for (std::size_t i = 0; i < x.size(); ++i) {
      shares[i] = std::hypot(q.real[i], q.imaginary[i]) / (x[i] != 0 ? x[i] : problem_.floors[i]);
    }
    Vector involved = x;
    for (std::size_t i = 0; i < x.size(); ++i) {
      if (std::fabs(shares[i]) > 1e-8 * largest(shares)) involved[i] = 1;
    }
    const Face face = problem_.face_of(support(involved));
    const double small = 1e-4 / largest(shares);
    std::vector<Vector> nodes;
    for (std::size_t k = 0; k < kNodes; ++k) {
      const double angle = kTwoPi * static_cast<double>(k) / kNodes;
      nodes.push_back(
          moved(moved(x, small * std::cos(angle), q.real), -small * std::sin(angle), q.imaginary));
    }
    CycleCurve curve(problem_, flow_, face, nodes);
    const Vector centre = curve.pack(std::vector<Vector>(kNodes, x), origin.row.period, value);
    return leave(curve, centre, moved(curve.pack(nodes, origin.row.period, value), -1, centre),
                 origin);
  }

  bool from_cycle(const BranchOrigin& origin) {
    const double value = origin.special.values[0];
    std::vector<Vector> nodes = origin.nodes;
    double period = origin.row.period;
    if (origin.special.kind == BifurcationType::PeriodDoubling) {
      nodes.clear();
      for (std::size_t k = 0; k < 2 * kNodes; ++k) {
        nodes.push_back(origin.nodes[k % kNodes * origin.nodes.size() / kNodes]);
      }
      period *= 2;
    } else if (from_invasion(origin)) {
      return true;
    }
    // The new branch may also leave along variables that are 0 on the old one.
    for (const Indices& present : {support(nodes[1]), all_indices(nodes[1].size())}) {
      CycleCurve curve(problem_, flow_, problem_.face_of(present), nodes);
      const Vector centre = curve.pack(nodes, period, value);
      const Vector direction = curve.branching_direction(centre);
      if (!direction.empty() && leave(curve, centre, direction, origin)) return true;
    }
    return false;
  }

  // The invader is the absent variable that a period leaves as it was.
  bool from_invasion(const BranchOrigin& origin) {
    constexpr double kRare = 1e-3;
    const double value = origin.special.values[0];
    const double period = origin.row.period;
    for (std::size_t i = 0; i < origin.row.high.size(); ++i) {
      if (origin.row.high[i] != 0 || origin.row.low[i] != 0) continue;
      Vector start = origin.nodes[0];
      start[i] = kRare * problem_.floors[i];
      const Face face = problem_.face_of(support(start));
      problem_.move_to({value});
      std::vector<Vector> nodes = flow_.states(start, 2 * period, 2 * kNodes);
      if (nodes.size() < 2 * kNodes || std::fabs(nodes[kNodes][i] / start[i] - 1) > 0.02) continue;
      nodes.erase(nodes.begin(), nodes.begin() + kNodes);
      CycleCurve curve(problem_, flow_, face, nodes);
      const Vector guess = curve.pack(nodes, period, value);
      for (Vector& x : nodes) x[i] *= 2;
      const Vector direction = moved(curve.pack(nodes, period, value), -1, guess);
      if (const std::optional<Point> point = curve.correct(guess, direction)) {
        keep(curve, curve.follow(*point, 0.05), &origin);
        return true;
      }
    }
    return false;
  }

  bool leave(CycleCurve& curve, const Vector& centre, const Vector& direction,
             const BranchOrigin& origin) {
    for (const double step : {1e-2, 1e-3, 1e-4}) {
      const Vector guess = moved(centre, step / curve.length(direction, centre), direction);
      const std::optional<Point> start = curve.correct(guess, direction);
      if (!start || curve.distance(centre, start->u) > 3 * step) continue;
      if (curve.is_within_limits(start->u)) keep(curve, curve.follow(*start, step), &origin);
      return true;
    }
    return false;
  }

  std::vector<LimitSet> simulate(const Vector& values) const {
    const VectorField& source = problem_.field.source();
    LongRunSettings settings;
    settings.scenarios = values.size();
    settings.steps = 10000;
    settings.measures_lyapunov = false;
    settings.write_inputs = [&](std::size_t k, double* inputs) {
      std::copy(problem_.field.inputs().begin(), problem_.field.inputs().end(), inputs);
      inputs[source.parameters[0]] = values[k];
    };
    return long_run(source, settings, problem_.options, problem_.threads);
  }

  bool is_known(const LimitSet& limit_set, double value) const {
    for (const Branch& branch : diagram_.cycles) {
      for (std::size_t k = 1; k < branch.rows.size(); ++k) {
        const BranchRow& a = branch.rows[k - 1];
        const BranchRow& b = branch.rows[k];
        const auto is_between = [](double x, double one, double other, double slack) {
          return x >= std::min(one, other) - slack && x <= std::max(one, other) + slack;
        };
        bool matches = is_between(value, a.values[0], b.values[0], 0) &&
                       is_between(limit_set.period, a.period, b.period, 0.01 * limit_set.period);
        for (std::size_t i = 0; i < limit_set.high.size(); ++i) {
          const double slack = 0.01 * std::max(limit_set.high[i], -limit_set.low[i]);
          matches = matches && is_between(limit_set.high[i], a.high[i], b.high[i], slack);
        }
        if (matches) return true;
      }
    }
    return false;
  }

  // A neutral cycle, as of Lotka and Volterra, is one of a family and makes no branch.
  void from_simulation(const LimitSet& limit_set, double value) {
    Vector x = limit_set.end.values;
    for (std::size_t i = 0; i < x.size(); ++i) {
      if (limit_set.by_variable[i] == Regime::Extinct) x[i] = 0;
    }
    const Face face = problem_.face_of(support(x));
    problem_.move_to({value});
    const std::vector<Vector> nodes = flow_.states(x, limit_set.period, kNodes);
    if (nodes.size() < kNodes || diagram_.cycles.size() >= kMostBranches) return;
    CycleCurve curve(problem_, flow_, face, nodes);
    const Vector u = curve.pack(nodes, limit_set.period, value);
    const std::optional<Point> start = curve.correct(u, unit_vector(u.size(), u.size() - 1));
    const auto is_neutral = [](double growth) { return std::fabs(growth) < 1e-6; };
    if (!start || std::any_of(start->growth.begin(), start->growth.end(), is_neutral)) return;
    keep(curve, curve.follow_both_ways(*start), nullptr);
  }

  // How far the end of a branch is from an origin, where 1 is close enough.
  double gap(const BranchRow& end, const BranchOrigin& origin) const {
    const double turns = origin.special.kind == BifurcationType::PeriodDoubling ? 2 : 1;
    const double size = problem_.limits[0].size(end.values[0]);
    double sum = std::fabs(end.values[0] - origin.row.values[0]) / size +
                 std::fabs(std::log(end.period / (turns * origin.row.period)));
    for (std::size_t i = 0; i < end.high.size(); ++i) {
      sum += 0.1 * std::fabs(end.high[i] - origin.row.high[i]) /
             std::max(std::fabs(end.high[i]), problem_.floors[i]);
    }
    return sum / 0.02;
  }

  // Joins each branch that has ended at an origin to it, so that none is followed twice.
  void join_loose_ends() {
    for (auto loose = loose_ends_.begin(); loose != loose_ends_.end();) {
      std::vector<BranchRow>& rows = diagram_.cycles[loose->first].rows;
      const BranchRow end = loose->second ? rows.back() : rows.front();
      const auto nearest = std::min_element(
          origins_.begin(), origins_.end(),
          [&](const BranchOrigin& a, const BranchOrigin& b) { return gap(end, a) < gap(end, b); });
      if (nearest == origins_.end() || !(gap(end, *nearest) < 1)) {
        ++loose;
        continue;
      }
      nearest->is_used = true;
      rows.insert(loose->second ? rows.end() : rows.begin(), touching(*nearest, end));
      loose = loose_ends_.erase(loose);
    }
  }

  // The row with which a branch touches its origin.
  static BranchRow touching(const BranchOrigin& origin, const BranchRow& neighbour) {
    BranchRow row = origin.row;
    if (origin.special.kind == BifurcationType::PeriodDoubling) row.period *= 2;
    row.unstable = neighbour.unstable;
    row.is_neutral = neighbour.is_neutral;
    row.spectrum.clear();
    return row;
  }

  void close_end(CycleCurve& curve, const Point& point, BranchEnd& end, bool is_last) {
    if (end == BranchEnd::Stuck && curve.is_diverging(point, 1e-4)) end = BranchEnd::InfinitePeriod;
    if (end == BranchEnd::InfinitePeriod) {
      diagram_.points.push_back({BifurcationType::InfinitePeriod,
                                 diagram_.cycles.size(),
                                 {point.u.back()},
                                 curve.slowest(point.u).first,
                                 kInfinity});
    } else if (end == BranchEnd::Merged || end == BranchEnd::Boundary) {
      loose_ends_.emplace_back(diagram_.cycles.size(), is_last);
    }
  }

  void keep(CycleCurve& curve, const Path& path, const BranchOrigin* origin) {
    const bool is_doubled =
        origin != nullptr && origin->special.kind == BifurcationType::PeriodDoubling;
    const int doublings = (origin != nullptr ? origin->doublings : 0) + (is_doubled ? 1 : 0);
    Branch branch = {{}, path.first_end, path.last_end};
    std::vector<BranchRow>& rows = branch.rows;
    for (const Point& point : path.points) rows.push_back(curve.row(point));
    if (origin == nullptr) {
      close_end(curve, path.points.front(), branch.first_end, false);
    } else {
      rows.insert(rows.begin(), touching(*origin, rows.front()));
      branch.first_end = BranchEnd::Merged;
    }
    close_end(curve, path.points.back(), branch.last_end, true);

    for (const auto& [kind, point] : curve.found) {
      const BranchRow row = curve.row(point);
      const SpecialPoint special = {kind, diagram_.cycles.size(), row.values,
                                    curve.nodes(point.u)[0], row.period};
      diagram_.points.push_back(special);
      if (kind == BifurcationType::CycleBranch || kind == BifurcationType::PeriodDoubling) {
        origins_.push_back(
            {special, row, curve.nodes(point.u), doublings,
             kind == BifurcationType::PeriodDoubling && doublings >= kMostDoublings});
      }
    }
    diagram_.cycles.push_back(branch);
    join_loose_ends();
    problem_.threads.advance();
  }

  ContinuationProblem& problem_;
  Diagram& diagram_;
  FlowMap flow_;
  std::deque<BranchOrigin> origins_;
  std::vector<std::pair<std::size_t, bool>> loose_ends_;  // a branch, and whether at its last row
};

}  // namespace

void add_cycles(ContinuationProblem& problem, Diagram& diagram) {
  CycleTracer(problem, diagram).run();
}

}  // namespace trophos::dynamics
