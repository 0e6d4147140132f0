// Descents and assessments for R/fit-engine.R.
#include <algorithm>
#include <deque>

#include "bind_common.h"
#include "fit/search.h"
#include "fit/spread.h"

namespace trophos::fit {
namespace {

std::vector<double> numbers(SEXP x) { return Rcpp::as<std::vector<double>>(x); }

std::size_t count(SEXP x) { return static_cast<std::size_t>(Rcpp::as<int>(x)); }

// The observations are sorted by segment and time.
void read_plan(const Rcpp::List& plan, Problem& problem) {
  const std::vector<std::size_t> series = indices_from(plan["series"]);
  const std::vector<double> start = numbers(plan["start"]);
  const std::vector<double> from_data = numbers(plan["from_data"]);
  for (std::size_t s = 0; s < series.size(); ++s) {
    problem.segments.push_back({series[s], start[s], from_data[s] != 0, {}, {}});
  }
  const std::vector<std::size_t> segment = indices_from(plan["segment"]);
  const std::vector<std::size_t> channel = indices_from(plan["channel"]);
  const std::vector<std::size_t> group = indices_from(plan["group"]);
  const std::vector<double> time = numbers(plan["time"]);
  const std::vector<double> known = numbers(plan["known"]);
  for (std::size_t k = 0; k < segment.size(); ++k) {
    Segment& part = problem.segments.at(segment[k]);
    if (part.times.empty()) part.first.push_back(k);
    if (part.times.empty() || part.times.back() != time[k]) {
      part.times.push_back(time[k]);
      part.first.push_back(k);
    }
    ++part.first.back();
    problem.observations.push_back({channel[k], group[k], known[k]});
  }
}

Problem problem_from(const Model& model, const Rcpp::List& task, const Rcpp::List& plan) {
  Problem problem;
  problem.noise = static_cast<Noise>(count(task["noise"]) - 1);
  problem.criterion = static_cast<Criterion>(count(task["criterion"]) - 1);
  problem.directions = indices_from(task["directions"]);
  problem.layout = {problem.directions.size(), count(task["shared"]), count(task["series"])};
  problem.n_parameters = model.n_parameters;
  problem.n_variables = model.n_variables;
  problem.inputs = numbers(task["inputs"]);
  problem.n_inputs = problem.inputs.size() / problem.layout.series;
  problem.scales = numbers(task["scales"]);
  problem.least_scales = numbers(task["least_scales"]);
  problem.process_inputs = indices_from(task["process_inputs"]);
  problem.cv = task["cv"];
  problem.smoothing = task["smoothing"];
  problem.generates = task["generates"];
  read_plan(plan, problem);
  return problem;
}

// The last few spread systems are kept, each known by the plain system of its model.
std::shared_ptr<const System> system_for(Compiled& compiled, const Problem& problem,
                                         const Request& request) {
  constexpr std::size_t kMostKept = 8;
  if (problem.criterion == Criterion::Likelihood) return compiled.system(request);
  struct Kept {
    std::shared_ptr<const System> plain;
    std::vector<std::size_t> key;
    std::shared_ptr<const System> spread;
  };
  static std::deque<Kept> kept;
  const auto plain = compiled.system({{}, request.outputs});
  std::vector<std::size_t> key = {problem.is_logged(), problem.n_inputs, request.directions.size()};
  key.insert(key.end(), request.directions.begin(), request.directions.end());
  key.insert(key.end(), problem.process_inputs.begin(), problem.process_inputs.end());
  for (const Kept& each : kept) {
    if (each.plain == plain && each.key == key) return each.spread;
  }
  if (kept.size() == kMostKept) kept.pop_front();
  kept.push_back({plain, key, spread_system(compiled.model, problem, request)});
  return kept.back().spread;
}

// `values`, `sides` and `origins` have a column for each set of data.
std::vector<Start> starts_from(const Rcpp::List& starts, const Rcpp::List& plan,
                               const Problem& problem) {
  const std::vector<std::size_t> set = indices_from(starts["set"]);
  const std::vector<std::size_t> held = indices_from(starts["held"]);
  const std::size_t rows = problem.observations.size();
  const std::size_t origins = problem.segments.size() * problem.n_variables;
  const std::size_t sets = set.empty() ? 0 : *std::max_element(set.begin(), set.end()) + 1;
  const auto checked = [](SEXP x, std::size_t least) {
    if (TYPEOF(x) != REALSXP || static_cast<std::size_t>(XLENGTH(x)) < least) {
      throw std::invalid_argument("The parts of a fit do not agree in size.");
    }
    return REAL(x);
  };
  const double* const points = checked(starts["points"], set.size() * problem.layout.size());
  const Data all = {checked(plan["values"], sets * rows), checked(plan["sides"], sets * rows),
                    checked(plan["origins"], sets * origins)};
  std::vector<Start> result;
  for (std::size_t k = 0; k < set.size(); ++k) {
    const std::size_t s = set[k];
    result.push_back({points + k * problem.layout.size(),
                      {all.values + s * rows, all.sides + s * rows, all.origins + s * origins},
                      held.at(k)});
  }
  return result;
}

DescentRules rules_from(const Rcpp::List& effort) {
  DescentRules rules;
  rules.iterations = count(effort["iterations"]);
  rules.tolerance = effort["tolerance"];
  const std::vector<double> lower = numbers(effort["lower"]);
  const std::vector<double> upper = numbers(effort["upper"]);
  const std::vector<double> knee = numbers(effort["knee"]);
  for (std::size_t c = 0; c < lower.size(); ++c)
    rules.axes.push_back({lower[c], upper[c], knee[c]});
  return rules;
}

Rcpp::List details_to_r(const Assessment& a) {
  const bool failed = a.failure.status != Status::Done;
  const std::vector<double> failure = {static_cast<double>(a.failure.status), a.failure.time,
                                       static_cast<double>(a.failure.variable + 1)};
  Rcpp::List list;
  const auto put = [&](const char* name, const std::vector<double>& x) { list[name] = x; };
  put("gradient", a.gradient);
  put("information", a.information);
  put("scales", a.scales);
  put("scale_slopes", a.scale_slopes);
  put("predicted", a.predicted);
  put("slopes", a.slopes);
  put("variances", a.variances);
  if (failed) put("failure", failure);
  return list;
}

}  // namespace
}  // namespace trophos::fit

using namespace trophos;       // NOLINT(google-build-using-namespace)
using namespace trophos::fit;  // NOLINT(google-build-using-namespace)

// See descend_from() in R/fit-engine.R.
// [[Rcpp::export(rng = false)]]
Rcpp::List engine_descend(SEXP handle, const Rcpp::List& task, const Rcpp::List& plan,
                          const Rcpp::List& starts, const Rcpp::List& effort,
                          const Rcpp::List& settings, SEXP progress) {
  Compiled& compiled = compiled_from(handle);
  const Problem problem = problem_from(compiled.model, task, plan);
  Request request = {{}, compiled.outputs(task["outputs"])};
  if (Rcpp::as<bool>(effort["derivatives"])) request.directions = problem.directions;
  const auto system = system_for(compiled, problem, request);
  Options options = options_from(settings);
  options.always_log = effort["always_log"];
  options.sensitivity_slack = effort["slack"];
  if (!options.atol.empty()) options.atol.resize(system->variables);

  const std::vector<Start> from = starts_from(starts, plan, problem);
  const std::size_t size = problem.layout.size();
  std::vector<double> points(from.size() * size);
  std::vector<double> costs(from.size());
  std::vector<double> iterations(from.size());
  std::vector<double> converged(from.size());
  std::vector<Assessment> details(Rcpp::as<bool>(effort["details"]) ? from.size() : 0);
  const std::size_t cells = Rcpp::as<bool>(effort["predictions"]) ? problem.observations.size() : 0;
  Rcpp::NumericMatrix predicted(static_cast<int>(cells), static_cast<int>(from.size()));
  double* const predictions = predicted.begin();
  const Arrival keep = [&](std::size_t k, const Descent& descent, const Assessment& last) {
    std::copy_n(descent.point().data(), size, points.data() + k * size);
    costs[k] = descent.cost();
    iterations[k] = static_cast<double>(descent.iterations());
    converged[k] = descent.converged() ? 1 : 0;
    std::copy_n(last.predicted.data(), cells, predictions + k * cells);
    if (!details.empty()) details[k] = last;
  };
  ThreadGroup threads = threads_from(settings, progress);
  const StepBudget budget = {effort["steps_per_time"], effort["least_steps"]};
  descend(*system, options, budget, problem, rules_from(effort), from, keep, threads);

  Rcpp::List each(details.size());
  for (R_xlen_t k = 0; k < each.size(); ++k) each[k] = details_to_r(details[k]);
  return Rcpp::List::create(Rcpp::Named("points") = points, Rcpp::Named("cost") = costs,
                            Rcpp::Named("iterations") = iterations,
                            Rcpp::Named("converged") = converged, Rcpp::Named("details") = each,
                            Rcpp::Named("predicted") = predicted);
}
