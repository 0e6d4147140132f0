// Loop rerolling, for a single run of a model with many boxes.
//
// Such a run has no lanes to fill, but its tape repeats itself from box to box. Equal instructions
// are regrouped into loops over the boxes, which run on vectors. The loops must give the same bits
// as the tape.
#pragma once

#include <cstddef>

#include "expr/tape.h"

namespace trophos {

// Gives the same bits as the tape does, or is empty if the tape has too few repeats. Its own slots
// follow the program's.
RolledTape reroll(const Program& program, std::size_t tape);

}  // namespace trophos
