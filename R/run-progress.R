# A function that shows how many of `total` units are done, or ends the bar when given NULL. The
# engine first calls it after a tenth of a second, so short work never loads cli. These
# calls are also where a worker learns that its task was given up.
new_progress <- function(label, total) {
  stop_if_asked()
  is_shown <- flag_option("trophos.progress", TRUE)
  bar <- NULL
  home <- environment()
  function(done) {
    if (is.null(done)) {
      if (!is.null(bar)) cli::cli_progress_done(bar)
      bar <<- NULL
      return(invisible())
    }
    stop_if_asked()
    if (is_shown) {
      bar <<- bar %||% cli::cli_progress_bar(
        label, total = if (total > 1) total else NA, current = FALSE, auto_terminate = FALSE,
        .auto_close = FALSE, .envir = home
      )
      cli::cli_progress_update(set = done, id = bar, .envir = home)
    }
  }
}
