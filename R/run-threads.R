# How many threads a call may use.

check_threads <- function(threads, name = "threads") {
  check_number(threads, min = 1, max = 1024, whole = TRUE, name = name)
}

# One job needs no count of the cores, which takes longer than a small run.
thread_count <- function(threads = NULL, jobs = Inf) {
  threads <- threads %||% threads_option("trophos.threads") %||%
    if (jobs > 1) available_cores() else 1
  if (threads > 2 && is_under_check()) 2 else threads
}

threads_option <- function(name) {
  threads <- getOption(name)
  if (!is.null(threads)) check_threads(threads, sprintf("options(%s)", name))
}

is_under_check <- function() {
  nzchar(Sys.getenv("_R_CHECK_PACKAGE_NAME_")) ||
    !tolower(Sys.getenv("_R_CHECK_LIMIT_CORES_")) %in% c("", "false")
}

# parallelly takes milliseconds, so it is asked again only after a fork or a change of settings.
available_cores <- function() {
  set <- names(.Options)
  state <- list(
    Sys.getpid(), .Options[set == "mc.cores" | startsWith(set, "parallelly.")],
    Sys.getenv(scheduler_variables, names = FALSE)
  )
  if (!identical(state, cache$cores$state)) {
    cache$cores <- list(count = count_cores(), state = state)
  }
  cache$cores$count
}

scheduler_variables <- c(
  "SLURM_CPUS_PER_TASK", "SLURM_CPUS_ON_NODE", "PBS_NUM_PPN", "NCPUS", "NSLOTS", "LSB_DJOB_NUMPROC"
)

# availableCores() gives each forked child all the cores, though its siblings are using them.
count_cores <- function() {
  if (parallelly::isForkedChild()) {
    return(1)
  }
  cores <- tryCatch(parallelly::availableCores(), error = function(error) {
    warn_trophos("cores", "The cores could not be counted, so one thread is used.", c(
      conditionMessage(error), "Mend that setting, or set `options(trophos.threads)`."
    ))
    1
  })
  min(cores, 1024)
}
