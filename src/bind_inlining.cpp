// Inlines the calls in the table of nodes that R/model-nodes.R keeps.
#include "bind_common.h"
#include "expr/inlining.h"

// R counts rows from 1. Its bodies are those of functions, also from 1, and 0 is the model itself.
// [[Rcpp::export(rng = false)]]
Rcpp::List engine_inline(const Rcpp::List& nodes, const Rcpp::IntegerVector& results,
                         const Rcpp::LogicalVector& is_built_in, int most_nodes, int most_depth) {
  using namespace trophos;
  const Rcpp::List operands = nodes["operands"];
  const auto body = Rcpp::as<std::vector<std::size_t>>(nodes["body"]);
  const auto callee = Rcpp::as<std::vector<std::size_t>>(nodes["callee"]);
  const auto argument = Rcpp::as<std::vector<std::size_t>>(nodes["argument"]);
  std::vector<SourceRow> rows;
  rows.reserve(body.size());
  for (std::size_t k = 0; k < body.size(); ++k) {
    auto own = Rcpp::as<std::vector<int>>(operands[static_cast<R_xlen_t>(k)]);
    for (int& operand : own) --operand;
    rows.push_back({body[k], std::move(own), callee[k], argument[k]});
  }
  std::vector<SourceBody> bodies(1);
  for (R_xlen_t k = 0; k < results.size(); ++k) {
    bodies.push_back({results[k] - 1, is_built_in[k] != 0});
  }

  const Inlined inlined = inline_calls(rows, bodies, static_cast<std::size_t>(most_nodes),
                                       static_cast<std::size_t>(most_depth));
  const auto from_one = [](int row) { return row == kNoRow ? NA_INTEGER : row + 1; };
  Rcpp::IntegerMatrix table(static_cast<int>(inlined.rows.size()), 5);
  for (int k = 0; k < table.nrow(); ++k) {
    const InlinedRow& row = inlined.rows[static_cast<std::size_t>(k)];
    int column = 0;
    for (const int cell : {row.source, row.site, row.operands[0], row.operands[1], row.operands[2]})
      table(k, column++) = from_one(cell);
  }
  return Rcpp::List::create(
      Rcpp::Named("rows") = table,
      Rcpp::Named("row_of_source") = Rcpp::IntegerVector::import_transform(
          inlined.row_of_source.begin(), inlined.row_of_source.end(), from_one),
      Rcpp::Named("is_too_large") = inlined.status == Inlined::Status::TooLarge,
      Rcpp::Named("is_too_deep") = inlined.status == Inlined::Status::TooDeep);
}
