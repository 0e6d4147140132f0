// The symbolic LU factorisation of a sparse Jacobian: the order of elimination, and the entries
// that fill in.
//
// The order is by minimum degree (Tinney & Walker 1967). It depends on the pattern alone, so that
// all lanes can share it.
#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "lanes/kernels.h"

namespace trophos {

struct SymbolicLu {
  LuPattern pattern;
  double operations = 0;  // multiply-adds in one factorisation
};

// `rows` lists the columns of each row's entries. Gives nothing if a factorisation would take more
// than `most_operations`.
std::optional<SymbolicLu> analyse_lu(const std::vector<std::vector<std::uint32_t>>& rows,
                                     double most_operations);

}  // namespace trophos
