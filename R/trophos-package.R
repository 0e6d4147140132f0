#' @keywords internal
#' @section Options:
#' Set these with [options()]. [trophos_parallel] says more about threads, workers and folders.
#' * `trophos.threads`: a whole number, the threads where a call names none. The default is the
#'   number of cores that this process may use, and at most two under `R CMD check`.
#' * `trophos.worker_threads`: a whole number, the same for each worker of a plan.
#' * `trophos.instructions`: a string, the default of `instructions` in [run_control()].
#' * `trophos.chunk_size`: a whole number, the scenarios, replicates or fitted series in one chunk.
#'   Raise it where starting a job is slow, as under Slurm.
#' * `trophos.mix_chunks`: `TRUE` goes on from a folder of chunks that other code has made.
#' * `trophos.progress`: `FALSE` hides the progress bars of long work.
#' @useDynLib trophos, .registration = TRUE
#' @importFrom Rcpp sourceCpp
"_PACKAGE"

`%||%` <- function(x, otherwise) if (is.null(x)) otherwise else x
