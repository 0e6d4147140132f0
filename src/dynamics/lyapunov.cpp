// The largest Lyapunov exponent: a tangent vector is carried along by the exact derivatives of the
// flow, and scaled back after each return (Benettin et al. 1980).
#include <algorithm>
#include <atomic>
#include <cmath>
#include <unordered_map>

#include "driver/solver.h"
#include "dynamics/long_run.h"

namespace trophos::dynamics {
namespace {

constexpr std::size_t kBlocks = 20;  // and one before them, in which the vector finds its direction

struct Tangent {
  Vector inputs;
  Vector direction;
  Vector sizes;  // 0 for a variable that is left out
  double from = 0;
  double to = 0;
  std::size_t segments = 0;
  std::size_t segments_in_block = 0;
  Vector growth = Vector(kBlocks + 1);
};

void conclude(const Tangent& tangent, LimitSet& limit_set) {
  constexpr double kStandardErrors = 5;
  const Vector growth(tangent.growth.begin() + 1, tangent.growth.end());
  const Vector ones(kBlocks, 1);
  const double mean = dot(growth, ones) / kBlocks;
  const double error = norm(moved(growth, -mean, ones)) / std::sqrt(kBlocks * (kBlocks - 1.0));
  const double duration = static_cast<double>(tangent.segments_in_block) * limit_set.return_time;
  limit_set.lyapunov = (limit_set.regime == Regime::Undecided ? mean : growth.back()) / duration;
  const bool is_chaotic = mean > 1 && mean > kStandardErrors * error;
  if (limit_set.regime != Regime::Undecided || !(is_chaotic || limit_set.is_quasiperiodic)) return;
  limit_set.regime = Regime::Irregular;
  std::replace(limit_set.by_variable.begin(), limit_set.by_variable.end(), Regime::Undecided,
               limit_set.regime);
}

class TangentJobs : public JobSource {
 public:
  TangentJobs(const Model& model, const LongRunSettings& settings,
              std::vector<LimitSet>& limit_sets, const Indices& wanted,
              std::atomic<std::size_t>& claimed)
      : model_(model),
        settings_(settings),
        limit_sets_(limit_sets),
        wanted_(wanted),
        claimed_(claimed) {}

  bool next(Job& job) override {
    if (ready_.empty()) {
      const std::size_t k = claimed_++;
      if (k >= wanted_.size()) return false;
      begin(wanted_[k]);
    }
    job.id = ready_.back();
    ready_.pop_back();
    Tangent& tangent = running_.at(job.id);
    job.inputs = tangent.inputs.data();
    job.start = tangent.from;
    tangent.to = tangent.from + limit_sets_[job.id].return_time;
    job.times = &tangent.to;
    job.n_times = 1;
    job.events_done = true;
    return true;
  }

  bool record(const Job& job, std::size_t /*k*/, const Sample& sample) override {
    constexpr double kUnderflow = 1e-290;
    Tangent& tangent = running_.at(job.id);
    const std::size_t n = model_.n_variables;
    Vector image(n);
    double length = 0;
    for (std::size_t i = 0; i < n; ++i) {
      if (tangent.sizes[i] == 0) continue;
      const double value = tangent.inputs[model_.n_parameters + i] = sample.value(i);
      // A new start from a value that has underflowed would be another trajectory.
      if (std::fabs(value) < kUnderflow && std::isfinite(sample.log_value(i))) return false;
      for (std::size_t d = 0; d < n; ++d) {
        if (tangent.sizes[d] != 0) image[i] += sample.derivative(i, d) * tangent.direction[d];
      }
      length = std::hypot(length, image[i] / tangent.sizes[i]);
    }
    if (!std::isnormal(length)) return false;
    tangent.direction = moved(Vector(n), 1 / length, image);
    tangent.growth[tangent.segments++ / tangent.segments_in_block] += std::log(length);
    tangent.from = tangent.to;
    return true;
  }

  void finish(const Job& job, const Outcome& outcome) override {
    const Tangent& tangent = running_.at(job.id);
    if (outcome.status == Status::Done && tangent.from == tangent.to) {
      if (tangent.segments < (kBlocks + 1) * tangent.segments_in_block)
        return ready_.push_back(job.id);
      conclude(tangent, limit_sets_[job.id]);
    }
    running_.erase(job.id);
  }

 private:
  void begin(std::size_t id) {
    const LimitSet& limit_set = limit_sets_[id];
    Tangent& tangent = running_[id];
    tangent.inputs.resize(model_.n_inputs());
    settings_.write_inputs(id, tangent.inputs.data());
    tangent.from = limit_set.end.time;
    tangent.segments_in_block = limit_set.regime == Regime::Undecided ? 100 : 4;
    SplitMix64 sequence;
    for (std::size_t i = 0; i < model_.n_variables; ++i) {
      const bool is_gone = limit_set.by_variable[i] == Regime::Extinct;
      tangent.inputs[model_.n_parameters + i] = is_gone ? 0 : limit_set.end.values[i];
      tangent.sizes.push_back(std::max(-limit_set.low[i], limit_set.high[i]));
      tangent.direction.push_back(sequence.next() * tangent.sizes[i]);
    }
    ready_.push_back(id);
  }

  const Model& model_;
  const LongRunSettings& settings_;
  std::vector<LimitSet>& limit_sets_;
  const Indices& wanted_;
  std::atomic<std::size_t>& claimed_;
  std::unordered_map<std::size_t, Tangent> running_;
  Indices ready_;
};

}  // namespace

void measure_lyapunov(const Model& model, const LongRunSettings& settings, Options options,
                      std::vector<LimitSet>& limit_sets, ThreadGroup& threads) {
  Indices wanted;
  for (std::size_t id = 0; id < limit_sets.size(); ++id) {
    if (limit_sets[id].return_time > 0 && std::isnan(limit_sets[id].lyapunov)) wanted.push_back(id);
  }
  if (wanted.empty()) return;
  options.sensitivity_slack = 100;
  const System system(model, by_initial_values(model));
  const std::size_t workers = std::min(threads.size(), wanted.size());
  const std::size_t width = block_width(system, wanted.size() / workers);
  std::atomic<std::size_t> claimed{0};
  threads.run(workers, [&](std::size_t /*worker*/) {
    TangentJobs tangents(model, settings, limit_sets, wanted, claimed);
    Solver(system, options, width).run(tangents, threads);
  });
}

}  // namespace trophos::dynamics
