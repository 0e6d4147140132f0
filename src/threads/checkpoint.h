// Lets the host interrupt the compiling of a very large model, which takes seconds.
//
// Long loops call a hook now and then. It may throw, so they must leave nothing half changed that
// outlives them.
#pragma once

#include <cstddef>

namespace trophos {

// Set once, by the host. It is called from any thread, and may throw.
inline void (*checkpoint_hook)() = nullptr;

// For loops: `turn` counts their turns.
inline void checkpoint(std::size_t turn) {
  constexpr std::size_t kEvery = 1 << 15;
  if (turn % kEvery == kEvery - 1 && checkpoint_hook != nullptr) checkpoint_hook();
}

}  // namespace trophos
