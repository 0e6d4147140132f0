#include "model/symbolic_lu.h"

#include <algorithm>
#include <cstddef>
#include <functional>
#include <iterator>
#include <queue>
#include <set>
#include <tuple>

#include "threads/checkpoint.h"

namespace trophos {
namespace {

using Rows = std::vector<std::vector<std::uint32_t>>;

Rows symmetric_neighbours(const Rows& rows) {
  Rows neighbours(rows.size());
  for (std::uint32_t i = 0; i < rows.size(); ++i) {
    for (const std::uint32_t j : rows[i]) {
      if (i == j) continue;
      neighbours[i].push_back(j);
      neighbours[j].push_back(i);
    }
  }
  for (std::vector<std::uint32_t>& list : neighbours) {
    std::sort(list.begin(), list.end());
    list.erase(std::unique(list.begin(), list.end()), list.end());
  }
  return neighbours;
}

// Minimum degree (Tinney & Walker 1967) keeps the fill small. Ties go to the variable that has
// waited longest, so a row of boxes is eliminated from both ends in turn: two independent chains,
// which a processor solves in the time of one. The orderings of libraries work from one end.
std::vector<std::uint32_t> elimination_order(const Rows& rows, double most_operations) {
  using Key = std::tuple<std::size_t, std::size_t, std::uint32_t>;  // degree, since when, variable
  Rows neighbours = symmetric_neighbours(rows);
  std::vector<Key> keys;
  for (std::uint32_t i = 0; i < rows.size(); ++i) keys.emplace_back(neighbours[i].size(), 0, i);
  std::set<Key> waiting(keys.begin(), keys.end());
  std::vector<std::uint32_t> order;
  std::vector<std::uint32_t> merged;
  double work = 0;
  while (!waiting.empty()) {
    const std::uint32_t pivot = std::get<2>(*waiting.begin());
    waiting.erase(waiting.begin());
    order.push_back(pivot);
    checkpoint(order.size());
    // Once all that is left is dense, or too costly anyway, the order no longer matters.
    if (neighbours[pivot].size() >= waiting.size() || work > most_operations) break;
    for (const std::uint32_t i : neighbours[pivot]) {
      merged.clear();
      std::set_union(neighbours[i].begin(), neighbours[i].end(), neighbours[pivot].begin(),
                     neighbours[pivot].end(), std::back_inserter(merged));
      const auto is_gone = [&](std::uint32_t j) { return j == i || j == pivot; };
      merged.erase(std::remove_if(merged.begin(), merged.end(), is_gone), merged.end());
      work += static_cast<double>(merged.size());
      neighbours[i].swap(merged);
      waiting.erase(keys[i]);
      keys[i] = {neighbours[i].size(), order.size(), i};
      waiting.insert(keys[i]);
    }
  }
  for (const Key& key : waiting) order.push_back(std::get<2>(key));
  return order;
}

}  // namespace

std::optional<SymbolicLu> analyse_lu(const Rows& rows, double most_operations) {
  const auto size = static_cast<std::uint32_t>(rows.size());
  SymbolicLu lu;
  LuPattern& pattern = lu.pattern;
  pattern.order = elimination_order(rows, most_operations);
  pattern.step_of.resize(size);
  for (std::uint32_t s = 0; s < size; ++s) pattern.step_of[pattern.order[s]] = s;

  // Eliminates symbolically, row by row. Columns are numbered by their steps until the end.
  std::vector<std::uint32_t> seen_in(size, size);
  pattern.start.push_back(0);
  for (std::uint32_t s = 0; s < size; ++s) {
    std::priority_queue<std::uint32_t, std::vector<std::uint32_t>, std::greater<>> pending;
    const auto include = [&](std::uint32_t column) {
      if (seen_in[column] != s) pending.push(column);
      seen_in[column] = s;
    };
    include(s);
    for (const std::uint32_t j : rows[pattern.order[s]]) include(pattern.step_of[j]);
    while (!pending.empty()) {
      const std::uint32_t column = pending.top();
      pending.pop();
      if (column == s) pattern.diagonal.push_back(pattern.column.size());
      pattern.column.push_back(column);
      if (column >= s) continue;
      for (std::size_t e = pattern.diagonal[column] + 1; e < pattern.start[column + 1]; ++e) {
        include(pattern.column[e]);
      }
      lu.operations += pattern.start[column + 1] - pattern.diagonal[column];
    }
    pattern.start.push_back(pattern.column.size());
    if (lu.operations > most_operations) return std::nullopt;
  }
  for (std::uint32_t& column : pattern.column) column = pattern.order[column];
  return lu;
}

}  // namespace trophos
