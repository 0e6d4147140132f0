// A single run of a model with many boxes has no lanes to fill, but its tape repeats itself from
// box to box. This regroups such a tape into loops over the boxes.
#pragma once

#include <cstddef>

#include "expr/tape.h"

namespace trophos {

// Gives the same bits as the tape does, or is empty if the tape has too few repeats. Its own slots
// follow the program's.
RolledTape reroll(const Program& program, std::size_t tape);

}  // namespace trophos
