// Runs replicates of a model under environmental or demographic noise.
//
// Each kind has a driver of its own, on the same Trajectory as the solver. A replicate's random
// numbers depend only on the seed and on its number, never on threads, lanes or chunks.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "driver/ensemble.h"

namespace trophos {

// Job j of the ensemble is replicate first + j % replicates, and takes that replicate's stream.
struct ProcessNoise {
  std::uint64_t seed = 0;
  std::uint64_t first = 1;
  std::size_t replicates = 1;
  std::vector<double> sigma;   // by variable
  std::vector<double> volume;  // by variable: individuals to a unit of it
  double longest_step = kInfinity;
};

struct NoisyRun {
  const System& system;  // without directions
  const Options& options;
  const ProcessNoise& noise;
  Ensemble& ensemble;
  ThreadGroup& threads;
};

// The Ito equation dX = f dt + sigma X dW.
void run_diffusion(const NoisyRun& run);
// Equation 7.2 of Jost (1998), in steps of longest_step. A variable that turns negative ends its
// replicate with Status::StepTooSmall.
void run_jost(const NoisyRun& run);
// Whole individuals, with each process as a random event.
void run_jumps(const NoisyRun& run);

}  // namespace trophos
