#include "expr/inlining.h"

#include <algorithm>
#include <map>
#include <utility>

namespace trophos {
namespace {

class Inliner {
 public:
  Inliner(const std::vector<SourceRow>& rows, const std::vector<SourceBody>& bodies,
          std::size_t most_rows, std::size_t most_depth)
      : rows_(rows),
        bodies_(bodies),
        most_rows_(most_rows),
        most_depth_(most_depth),
        members_(bodies.size()),
        copies_(bodies.size()) {
    result_.row_of_source.assign(rows.size(), kNoRow);
    for (std::size_t row = 0; row < rows.size(); ++row) {
      members_.at(rows[row].body).push_back(static_cast<int>(row));
    }
  }

  Inlined run() && {
    copy_body(0, {}, kNoRow, 0);
    return std::move(result_);
  }

 private:
  // Calls that only pass their arguments on make no rows, so they have a limit of their own.
  static constexpr std::size_t kCallsPerRow = 4;

  // No function calls itself, so one place for the latest copy of each row is enough.
  int& copy_of(int row) { return result_.row_of_source.at(static_cast<std::size_t>(row)); }

  bool has_failed() const { return result_.status != Inlined::Status::Done; }

  void copy_body(std::size_t body, const std::vector<int>& arguments, int site, std::size_t depth) {
    for (const int source : members_[body]) {
      const SourceRow& row = rows_[static_cast<std::size_t>(source)];
      const int own_site = bodies_[body].is_built_in ? site : source;
      std::vector<int> operands;
      operands.reserve(row.operands.size());
      for (const int operand : row.operands) operands.push_back(copy_of(operand));
      if (row.argument > 0) {
        copy_of(source) = arguments.at(row.argument - 1);
      } else if (row.callee > 0) {
        copy_of(source) = call(row.callee, operands, own_site, depth);
      } else {
        copy_of(source) = add(source, own_site, operands);
      }
      if (has_failed()) return;
    }
  }

  int add(int source, int site, const std::vector<int>& operands) {
    InlinedRow row{source, site, {kNoRow, kNoRow, kNoRow}};
    std::copy_n(operands.begin(), std::min(operands.size(), row.operands.size()),
                row.operands.begin());
    result_.rows.push_back(row);
    if (result_.rows.size() > most_rows_) result_.status = Inlined::Status::TooLarge;
    return static_cast<int>(result_.rows.size()) - 1;
  }

  int call(std::size_t callee, const std::vector<int>& arguments, int site, std::size_t depth) {
    const SourceBody& body = bodies_.at(callee);
    const auto known = copies_[callee].find(arguments);
    if (known != copies_[callee].end()) return known->second;
    if (++calls_ > kCallsPerRow * most_rows_) result_.status = Inlined::Status::TooLarge;
    if (!body.is_built_in && depth >= most_depth_) result_.status = Inlined::Status::TooDeep;
    if (has_failed()) return kNoRow;
    copy_body(callee, arguments, site, depth + 1);
    // A built-in function is copied for each call, so that each copy has its own site.
    if (!body.is_built_in) copies_[callee].emplace(arguments, copy_of(body.result));
    return copy_of(body.result);
  }

  const std::vector<SourceRow>& rows_;
  const std::vector<SourceBody>& bodies_;
  std::size_t most_rows_;
  std::size_t most_depth_;
  std::size_t calls_ = 0;
  std::vector<std::vector<int>> members_;
  std::vector<std::map<std::vector<int>, int>> copies_;
  Inlined result_;
};

}  // namespace

Inlined inline_calls(const std::vector<SourceRow>& rows, const std::vector<SourceBody>& bodies,
                     std::size_t most_rows, std::size_t most_depth) {
  return Inliner(rows, bodies, most_rows, most_depth).run();
}

}  // namespace trophos
