# The package's options, which ?trophos lists.

option_names <- paste0(
  "trophos.", c("threads", "worker_threads", "instructions", "chunk_size", "progress", "mix_chunks")
)

flag_option <- function(name, default) {
  check_flag(getOption(name, default), sprintf("options(%s)", name))
}

options_in_use <- function() {
  set <- names(.Options)
  set[startsWith(set, "trophos.")]
}

# Warns once of each option that is set and that nothing reads.
warn_of_unknown_options <- function() {
  # Looking through them each time would slow a loop of small runs.
  all <- names(.Options)
  if (identical(all, cache$options_seen)) {
    return(invisible())
  }
  cache$options_seen <- all
  set <- options_in_use()
  for (name in set[!set %in% c(option_names, cache$unknown_options)]) {
    cache$unknown_options <- c(cache$unknown_options, name)
    warn_trophos(
      "unused", sprintf("The option `%s` is unknown, and has no effect.", name),
      suggest_name(name, option_names)
    )
  }
}

# A worker follows this session's options, apart from those that are about this process.
options_for_workers <- function() {
  shared <- setdiff(option_names, c("trophos.threads", "trophos.progress", "trophos.instructions"))
  threads_option("trophos.worker_threads")
  c(
    sapply(shared, getOption, simplify = FALSE), quiet_options,
    trophos.instructions = instructions_option()
  )
}

quiet_options <- list(trophos.progress = FALSE)
