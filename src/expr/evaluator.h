// Runs a program's tapes over a block of lanes.
//
// It owns the frame of slots, and computes the hoisted values again only after bind(). The program
// must outlive the evaluator; a program may be shared between threads, an evaluator may not.
#pragma once

#include <algorithm>
#include <cstddef>

#include "expr/tape.h"
#include "lanes/buffer.h"
#include "lanes/kernels.h"

namespace trophos {

// Every array here holds row r of lane l at r * width + l.
class Evaluator {
 public:
  Evaluator(const Program& program, const Kernels& kernels)
      : program_(program), kernels_(kernels), frame_(frame_size(program, kernels.width)) {
    for (const auto& [slot, value] : program.constants) std::fill_n(row(slot), width(), value);
  }

  std::size_t width() const { return kernels_.width; }
  double* state() { return row(0); }
  double* time() { return row(program_.time); }

  // Sets one lane's inputs and latches from plain arrays. A null pointer leaves them as they are.
  void bind(std::size_t lane, const double* inputs, const double* latches = nullptr) {
    const Leaves& count = program_.leaves;
    if (inputs != nullptr) scatter(inputs, count.inputs, row(program_.inputs) + lane, width());
    if (latches != nullptr) scatter(latches, count.latches, row(program_.latches) + lane, width());
    prepared_ = false;
  }

  // Returns the outputs, which last until the next run.
  const double* run(std::size_t tape = 0) {
    if (!prepared_) {
      execute(program_.setup);
      prepared_ = true;
    }
    double* const outputs = row(program_.outputs);
    const RolledTape& rolled = program_.rolled_tapes[tape];
    if (width() > 1 || rolled.loops.empty()) {
      execute(program_.tapes[tape]);
    } else {
      kernels_.run_loops(rolled.loops.data(), rolled.loops.size(), frame_.data());
      for (std::size_t k = 0; k < rolled.results.size(); ++k)
        outputs[k] = frame_[rolled.results[k]];
    }
    return outputs;
  }

 private:
  static std::size_t frame_size(const Program& program, std::size_t width) {
    std::size_t size = program.slots * width;
    for (const RolledTape& rolled : program.rolled_tapes) size = std::max(size, rolled.slots);
    return size;
  }

  double* row(std::size_t slot) { return frame_.data() + slot * width(); }
  void execute(const Tape& tape) { kernels_.run(tape.data(), tape.size(), frame_.data()); }

  const Program& program_;
  const Kernels& kernels_;
  Buffer frame_;
  bool prepared_ = false;
};

}  // namespace trophos
