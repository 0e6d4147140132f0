#include "expr/reroll.h"

#include <algorithm>
#include <array>
#include <map>
#include <numeric>
#include <utility>

#include "threads/checkpoint.h"

namespace trophos {
namespace {

// A slot that the tape reads but never writes, or the result of one instruction.
struct Value {
  Op op = Op::Copy;
  std::array<std::size_t, 3> args{};
  std::size_t kind = 0;    // equal for the same operation in different boxes; after its arguments'
  std::size_t anchor = 0;  // the last state that it reads, which orders it by box
};

// Numbers the values, slots first. `held` ends as the value in each slot.
std::vector<Value> trace(const Program& program, const Tape& tape, std::vector<std::size_t>& held) {
  constexpr std::size_t kState = 1;
  std::vector<Value> values(program.slots);
  for (std::size_t s = 0; s < program.leaves.states; ++s) values[s] = {Op::Copy, {}, kState, s};
  std::map<std::array<std::size_t, 5>, std::size_t> kinds;
  std::map<std::array<std::size_t, 5>, std::size_t> seen_in_box;
  for (const Instruction& instruction : tape) {
    Value value = {instruction.op, {held[instruction.a], held[instruction.b], held[instruction.c]}};
    if (value.op == Op::Copy) {
      held[instruction.out] = value.args[0];
      continue;
    }
    std::array<std::size_t, 5> key = {static_cast<std::size_t>(value.op)};
    for (int k = 0; k < 3; ++k) {
      if (k >= arity(value.op)) value.args[k] = program.time;
      key[k + 1] = values[value.args[k]].kind;
      value.anchor = std::max(value.anchor, values[value.args[k]].anchor);
    }
    // Look-alikes within a box, such as a * x and b * x, are told apart by their order.
    key[4] = value.anchor;
    const std::size_t rank = seen_in_box[key]++;
    key[4] = rank;
    value.kind = kinds.try_emplace(key, kState + 1 + kinds.size()).first->second;
    held[instruction.out] = values.size();
    values.push_back(value);
    checkpoint(values.size());
  }
  return values;
}

// Extends the loop by one turn, if the operands lie where it would go next.
bool extend(Loop& loop, const std::array<std::uint32_t, 3>& operands) {
  std::array<std::int32_t, 3> strides = loop.strides;
  for (std::size_t k = 0; k < 3; ++k) {
    const std::int64_t gap = static_cast<std::int64_t>(operands[k]) - loop.operands[k];
    if (loop.count == 1) strides[k] = static_cast<std::int32_t>(gap);
    if (gap != static_cast<std::int64_t>(strides[k]) * loop.count) return false;
  }
  loop.strides = strides;
  ++loop.count;
  return true;
}

}  // namespace

RolledTape reroll(const Program& program, std::size_t tape) {
  constexpr std::size_t kShortestTape = 64;
  constexpr std::size_t kLeastMeanTurns = 6;
  if (program.tapes[tape].size() < kShortestTape) return {};
  std::vector<std::size_t> held(program.slots);
  std::iota(held.begin(), held.end(), 0);
  const std::vector<Value> values = trace(program, program.tapes[tape], held);

  std::vector<std::size_t> order(values.size() - program.slots);
  std::iota(order.begin(), order.end(), program.slots);
  std::sort(order.begin(), order.end(), [&](std::size_t a, std::size_t b) {
    return std::pair(values[a].kind, values[a].anchor) <
           std::pair(values[b].kind, values[b].anchor);
  });
  std::vector<std::uint32_t> slots(values.size());
  std::iota(slots.begin(), slots.end(), 0);
  for (std::size_t k = 0; k < order.size(); ++k) slots[order[k]] = program.slots + k;

  RolledTape rolled;
  std::size_t last_kind = 0;
  for (const std::size_t id : order) {
    const Value& value = values[id];
    const std::array<std::uint32_t, 3> operands = {slots[value.args[0]], slots[value.args[1]],
                                                   slots[value.args[2]]};
    if (value.kind != last_kind || !extend(rolled.loops.back(), operands)) {
      rolled.loops.push_back({value.op, 1, slots[id], operands, {}});
    }
    last_kind = value.kind;
  }
  if (kLeastMeanTurns * rolled.loops.size() > order.size()) return {};
  rolled.slots = values.size();
  for (std::size_t k = 0; k < program.n_outputs[tape]; ++k) {
    rolled.results.push_back(slots[held[program.outputs + k]]);
  }
  return rolled;
}

}  // namespace trophos
