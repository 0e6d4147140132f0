// Judges from its track where a trajectory ends up. Each verdict needs positive evidence.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "dynamics/field.h"
#include "dynamics/track.h"

namespace trophos::dynamics {

// R/dynamics-long-run.R words these two, in this order.
enum class Regime : std::uint8_t { Extinct, Steady, Cycle, Irregular, Unbounded, Undecided };
enum class JostClass : std::uint8_t { Strong, Stable, Cycle, PredatorGone, AllGone, None };

struct Fate {
  Regime regime = Regime::Undecided;
  std::vector<Regime> by_variable;
  Vector low;
  Vector high;
  double period = kNaN;
  double lyapunov = kNaN;
  JostClass jost = JostClass::None;
  Snapshot end;
  std::vector<Extremum> extrema;
  double return_time = 0;  // the mean, if the trajectory keeps returning
  bool is_quasiperiodic = false;
};

// These return whether they could decide, and then fill the fate.
bool judge_steady(Field& field, const Track& track, Fate& fate);
bool judge_recurrent(const Track& track, bool is_forced, Fate& fate);
bool judge_unbounded(const Track& track, Fate& fate);

// Whether variables that have fallen far will go on falling. Their rates may depend on their
// ratios, which change however small they get.
bool keeps_falling(Field& field, const Snapshot& at, const Indices& fallen);

// For a run that has ended with none of those verdicts.
void describe_undecided(const Track& track, Fate& fate);

// Jost (1998), section 8.3.4.
JostClass jost_class(Field& field, const Track& track, const Fate& fate);

}  // namespace trophos::dynamics
