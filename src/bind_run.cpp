// run_model() on the engine's own methods.
#include "bind_columns.h"

using namespace trophos;  // NOLINT(google-build-using-namespace)

// [[Rcpp::export(rng = false)]]
Rcpp::List engine_run(SEXP handle, const Rcpp::List& scenarios, const Rcpp::NumericVector& times,
                      const Rcpp::IntegerVector& rows, const Rcpp::IntegerVector& outputs,
                      const Rcpp::List& settings, SEXP progress) {
  Compiled& compiled = compiled_from(handle);
  const auto system = compiled.system({{}, compiled.outputs(outputs)});
  Columns run(*system, scenarios, 1, times, rows);
  ThreadGroup threads = threads_from(settings, progress);
  run_ensemble(*system, options_from(settings), run, threads);
  return run.to_r();
}
