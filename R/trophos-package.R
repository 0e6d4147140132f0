#' @keywords internal
#' @section Options:
#' * `trophos.threads`: the number of threads where a call names none. The default is the number of
#'   cores that R may use, and at most two under `R CMD check`.
#' * `trophos.instructions`: the default of `instructions` in [run_control()].
#' * `trophos.progress`: `FALSE` hides the progress bars of long work.
#' @useDynLib trophos, .registration = TRUE
#' @importFrom Rcpp sourceCpp
"_PACKAGE"

`%||%` <- function(x, otherwise) if (is.null(x)) otherwise else x
