#include "noise/reactions.h"

#include <algorithm>
#include <cmath>
#include <unordered_map>

#include "noise/step_limits.h"

namespace trophos {
namespace {

enum Tapes : std::uint8_t { kPropensities, kStepLimits };

// A number this close to a whole one is whole but for rounding.
constexpr double kRounding = 1e-9;

// Switches on time read the trajectory's latches, so that they hold up to and at a breakpoint.
Nodes latch_timed_switches(Graph& graph, const System& system, const Nodes& roots) {
  std::unordered_map<NodeId, NodeId> latches;
  for (std::size_t k = 0; k < system.switches.size(); ++k) {
    const Switch& each = system.switches[k];
    if (each.is_timed) latches[each.value] = graph.latch(system.first_switch + k);
  }
  return graph.rewrite(roots, [&](NodeId id) {
    const auto found = latches.find(id);
    return found == latches.end() ? id : found->second;
  });
}

}  // namespace

ReactionNetwork::ReactionNetwork(const NoisyRun& run) : is_thinned(run.system.variables, true) {
  const System& system = run.system;
  const Model& model = system.model;
  std::vector<std::vector<Factor>> by_process(model.rates.size());
  for (const Factor& factor : model.stoichiometry) by_process[factor.process].push_back(factor);
  Nodes roots;
  Nodes factors;
  first_entry.push_back(0);
  for (std::size_t j = 0; j < by_process.size(); ++j) {
    if (by_process[j].empty()) continue;
    roots.push_back(model.rates[j]);
    for (const Factor& factor : by_process[j]) {
      variable.push_back(factor.variable);
      factors.push_back(factor.node);
    }
    first_entry.push_back(variable.size());
  }
  bool has_triggers = false;
  for (const Event& event : model.events) {
    if (event.when != kNoNode) has_triggers = true;
    if (!event.is_extinction && event.action != Action::Multiply)
      is_thinned[event.variable] = false;
  }

  Graph graph = model.graph;
  roots.insert(roots.end(), factors.begin(), factors.end());
  roots = latch_timed_switches(graph, system, roots);
  for (const NodeId root : roots) uses_time = uses_time || (graph[root].uses & kUsesTime) != 0;
  roots.push_back(has_triggers ? switches_changed(graph, system) : kZero);
  const std::vector<double> all(system.variables, 1);
  const std::vector<bool> none(system.variables, false);
  const Nodes limits = interval_limits(graph, system, run.noise.sigma, none);
  const Nodes all_limits = {feedback_rate(graph, system, all, none),
                            nearness_of_switches(graph, system, all), limits[0], limits[1]};
  program = compile(graph, system.leaves, {roots, all_limits});
}

Reactions::Reactions(const NoisyRun& run, const ReactionNetwork& network)
    : network_(network),
      volume_(run.noise.volume),
      evaluator_(network.program, kernels_for(run.options.instructions, 1)),
      process_volume_(network.processes()),
      entry_scale_(network.variable.size()) {}

void Reactions::bind(const Trajectory& trajectory) {
  evaluator_.bind(0, trajectory.bindings.inputs.data(), trajectory.bindings.latches.data());
}

const double* Reactions::run(std::size_t tape, const std::vector<double>& counts, double time) {
  for (std::size_t i = 0; i < counts.size(); ++i) evaluator_.state()[i] = counts[i] / volume_[i];
  *evaluator_.time() = time;
  return evaluator_.run(tape);
}

// A rate is taken to be in the unit of the variable whose factor is nearest to 1 in size.
void Reactions::begin(const std::vector<double>& counts, double time) {
  const double* const factors = run(kPropensities, counts, time) + network_.processes();
  for (std::size_t j = 0; j < network_.processes(); ++j) {
    std::pair<double, double> best = {kInfinity, kInfinity};
    for (std::size_t c = network_.first_entry[j]; c < network_.first_entry[j + 1]; ++c) {
      const double distance = std::fmin(std::fabs(std::log(std::fabs(factors[c]))), kInfinity);
      best = std::min(best, {distance, volume_[network_.variable[c]]});
    }
    process_volume_[j] = best.second;
    for (std::size_t c = network_.first_entry[j]; c < network_.first_entry[j + 1]; ++c) {
      entry_scale_[c] = volume_[network_.variable[c]] / best.second;
    }
  }
}

std::size_t Reactions::evaluate(const std::vector<double>& counts, double time, Propensities& out) {
  const std::size_t processes = network_.processes();
  const double* const rates = run(kPropensities, counts, time);
  const double* const factors = rates + processes;
  out.flux.resize(processes);
  out.change.resize(entry_scale_.size());
  out.switches_changed = factors[entry_scale_.size()] != 0;
  for (std::size_t j = 0; j < processes; ++j) {
    out.flux[j] = rates[j] * process_volume_[j];
    bool is_short = false;
    for (std::size_t c = network_.first_entry[j]; c < network_.first_entry[j + 1]; ++c) {
      out.change[c] = factors[c] * entry_scale_[c];
      if (!std::isfinite(out.flux[j] * out.change[c])) return network_.variable[c];
      is_short = is_short || counts[network_.variable[c]] < std::fabs(out.change[c]);
    }
    if (is_short) fit_to_counts(j, counts, out);
  }
  return counts.size();
}

// An event that would take more individuals than there are becomes smaller and more frequent, which
// keeps the mean. To forbid it would give the last few prey a refuge.
void Reactions::fit_to_counts(std::size_t process, const std::vector<double>& counts,
                              Propensities& out) const {
  double& flux = out.flux[process];
  double share = 1;
  for (std::size_t c = network_.first_entry[process]; c < network_.first_entry[process + 1]; ++c) {
    const double loss = flux < 0 ? out.change[c] : -out.change[c];
    if (loss > 0) share = std::min(share, counts[network_.variable[c]] / loss);
  }
  flux = share > 0 ? flux / share : 0;
  if (share == 0) return;
  for (std::size_t c = network_.first_entry[process]; c < network_.first_entry[process + 1]; ++c) {
    out.change[c] *= share;
  }
}

StepLimits Reactions::step_limits(const std::vector<double>& counts, double time) {
  const double* const limits = run(kStepLimits, counts, time);
  return {limits[0], limits[1], limits[2], limits[3]};
}

void Reactions::fire(std::size_t process, double events, const std::vector<double>& change,
                     std::vector<double>& counts, Random& random) const {
  for (std::size_t c = network_.first_entry[process]; c < network_.first_entry[process + 1]; ++c) {
    const double each = events < 0 ? -change[c] : change[c];
    counts[network_.variable[c]] += round_at_random(each, std::fabs(events), random);
  }
}

double round_at_random(double mean, double times, Random& random) {
  // From this variance on, the binomial distribution's skewness is below 0.01.
  constexpr double kAsNormal = 1e4;
  const double whole = std::floor(mean);
  const double rest = mean - whole;
  if (std::min(rest, 1 - rest) <= kRounding * std::min(1.0, std::fabs(mean))) {
    return times * (rest < 0.5 ? whole : whole + 1);
  }
  if (mean < 0) return -round_at_random(-mean, times, random);
  const double variance = times * rest * (1 - rest);
  return times * whole + (variance < kAsNormal
                              ? random.binomial(times, rest)
                              : std::round(times * rest + std::sqrt(variance) * random.normal()));
}

}  // namespace trophos
