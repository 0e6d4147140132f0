// Replaces each call in a table of operations by a copy of the called function's body. Calls with
// the same arguments share one copy, which keeps nested calls from multiplying.
#pragma once

#include <array>
#include <cstddef>
#include <vector>

namespace trophos {

constexpr int kNoRow = -1;

// An operation, a call, or an argument of the function whose body it is in. It reads earlier rows
// of that body or of body 0, which is the model itself.
struct SourceRow {
  std::size_t body = 0;
  std::vector<int> operands;
  std::size_t callee = 0;    // for a call, the body that is called
  std::size_t argument = 0;  // for an argument, its position from 1
};

struct SourceBody {
  int result = kNoRow;
  bool is_built_in = false;
};

struct InlinedRow {
  int source;  // the row that was copied
  int site;    // that row, or the call in the user's own code if it is in a built-in function
  std::array<int, 3> operands;
};

struct Inlined {
  enum class Status { Done, TooLarge, TooDeep };

  Status status = Status::Done;
  std::vector<InlinedRow> rows;
  std::vector<int> row_of_source;  // for the rows of body 0
};

Inlined inline_calls(const std::vector<SourceRow>& rows, const std::vector<SourceBody>& bodies,
                     std::size_t most_rows, std::size_t most_depth);

}  // namespace trophos
