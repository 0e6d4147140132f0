# Hands tasks to the workers of the future plan.

# Loading future takes long, so that is done only where a plan waits to be read as it loads.
has_plan <- function() {
  if (!isNamespaceLoaded("future")) {
    if (is.null(getOption("future.plan")) && !nzchar(Sys.getenv("R_FUTURE_PLAN"))) {
      return(FALSE)
    }
    problem <- tryCatch(loadNamespace("future"), error = identity)
    if (inherits(problem, "error")) {
      warn_trophos(
        "worker", "The plan in `R_FUTURE_PLAN` or `options(future.plan)` cannot be used.",
        c(shortened(conditionMessage(problem), 300), "This process does all the work.")
      )
      return(FALSE)
    }
  }
  !inherits(future::plan("next"), c("sequential", "uniprocess"))
}

# Calls finish(k, value) for each task that comes back, and returns the errors of workers that died.
# A lost task gets one more try, so that a task which kills its worker cannot go round for ever.
run_on_workers <- function(tasks, work, arguments, finish) {
  waiting <- seq_along(tasks)
  running <- list()
  lost <- integer()
  deaths <- list()
  workers <- future::nbrOfWorkers()
  shared <- list(
    run = run_task_on_worker, work = work, code = this_code(), options = options_for_workers(),
    instructions = unique(instructions_in(arguments)) %||% instructions_option(),
    stop_file = tempfile("stop-")
  )
  check_rounding <- new_rounding_check(shared$instructions)
  on.exit(stop_workers(running, shared$stop_file))
  while (length(waiting) + length(running) > 0) {
    if (length(waiting) > 0 && length(running) < workers) {
      job <- or_death(start_task(c(shared, list(arguments = c(tasks[[waiting[1]]], arguments)))))
      if (is_death(job)) {
        deaths <- c(deaths, list(job))
        waiting <- integer()
      } else {
        running[[as.character(waiting[1])]] <- job
        waiting <- waiting[-1]
      }
      next
    }
    at <- next_ended(running)
    k <- as.integer(names(running)[at])
    job <- running[[at]]
    running[[at]] <- NULL
    answer <- answer_of(job)
    if (is_death(answer)) {
      deaths <- c(deaths, list(answer))
      waiting <- c(waiting, setdiff(k, lost))
      lost <- c(lost, k)
    } else {
      finish(k, answer$value)
      check_rounding(answer$rounding)
    }
  }
  deaths
}

# What run_task_on_worker() gave, or the worker's death. An error of ours names the user's call.
answer_of <- function(job) {
  answer <- tryCatch(or_death(future::value(job)), trophos_error = identity)
  if (inherits(answer, "trophos_error")) {
    answer$call <- entry_call()
    stop(answer)
  }
  answer %||% future::FutureError("It was interrupted.")
}

or_death <- function(code) tryCatch(code, FutureError = identity)

is_death <- function(x) inherits(x, "FutureError")

# Waits for one of the `running` futures and gives its position, or NA after `seconds`.
next_ended <- function(running, seconds = Inf) {
  began <- proc.time()[["elapsed"]]
  pause <- 0.005
  while (proc.time()[["elapsed"]] - began < seconds) {
    for (at in seq_along(running)) {
      if (!isFALSE(or_death(future::resolved(running[[at]], timeout = 0.01)))) {
        return(at)
      }
    }
    Sys.sleep(pause)
    pause <- min(1.2 * pause, 0.1)
  }
  NA
}

# Frees the workers after an error or an interrupt. Those on this machine see `stop_file` appear,
# and live on. The others are cancelled where future can do so, which ends their processes.
stop_workers <- function(running, stop_file) {
  file.create(stop_file[length(running) > 0], showWarnings = FALSE)
  can_cancel <- "cancel" %in% getNamespaceExports("future")
  running <- drop_as_they_end(running, if (can_cancel) 2 else 10)
  if (can_cancel && length(running) > 0) {
    try(getExportedValue("future", "cancel")(running), silent = TRUE)
    running <- drop_as_they_end(running, 10)
  }
  if (length(running) > 0) {
    warn_trophos(
      "worker", sprintf("%s could not be stopped.", counted(length(running), "worker")),
      "A worker is free again when its chunk is finished. future 1.49 or later can end it at once."
    )
  }
}

# Gives the futures that are still running when none has ended for `seconds`.
drop_as_they_end <- function(running, seconds) {
  while (length(running) > 0 && !is.na(at <- next_ended(running, seconds))) {
    try(future::result(running[[at]]), silent = TRUE)
    running[[at]] <- NULL
  }
  running
}

# Random numbers come from the engine's own streams, so the future needs no seed.
start_task <- function(task) {
  old <- options(future.globals.maxSize = getOption("future.globals.maxSize", Inf))
  on.exit(options(old))
  future::future(
    quote(task$run(task)), substitute = FALSE, envir = baseenv(), globals = list(task = task),
    packages = "trophos", seed = NULL
  )
}

# Gives the task's `value` and the worker's `rounding`, or NULL if it was stopped. The body travels
# with the task, so until the code has been compared it calls only what every release has.
run_task_on_worker <- function(task) {
  own <- get0("source_fingerprint", asNamespace("trophos"), inherits = FALSE)
  if (!identical(own, task$code$fingerprint)) {
    stop_trophos("version", sprintf(
      "A worker has trophos %s (sources %s), and this session %s (sources %s).",
      getNamespaceVersion("trophos"), own %||% "not recorded", task$code$version,
      task$code$fingerprint
    ), "Install the same sources on all machines, then restart R and the workers.")
  }
  threads <- task$options$trophos.worker_threads %||% min(available_cores(), thread_count())
  cache$stop_file <- task$stop_file
  on.exit(cache$stop_file <- NULL)
  # An interrupt from the terminal reaches local workers too, and each must still answer.
  tryCatch(
    list(
      value = run_task(task$work, task$arguments, c(task$options, trophos.threads = threads)),
      rounding = rounding_of(task$instructions)
    ),
    interrupt = function(condition) NULL, trophos_stopped = function(condition) NULL
  )
}

# Leaves a worker's task if the session has given it up. It is no error, so that no fit catches it.
stop_if_asked <- function() {
  if (!is.null(cache$stop_file) && file.exists(cache$stop_file)) {
    signalCondition(structure(list(), class = c("trophos_stopped", "condition")))
  }
}

# A function that warns of the first worker that rounds otherwise than this process.
new_rounding_check <- function(instructions) {
  here <- rounding_of(instructions)
  has_warned <- FALSE
  function(there) {
    if (!has_warned && !is_same_rounding(here, there)) {
      has_warned <<- TRUE
      warn_trophos("rounding", "A worker rounds otherwise than this process.", c(
        sprintf("It has %s, and this process %s.", rounding_text(there), rounding_text(here)),
        "The results are as accurate, but another plan may not repeat them to the last digit.",
        "Machines with the same system agree under `options(trophos.instructions = \"portable\")`."
      ))
    }
  }
}

warn_of_workers <- function(deaths, left) {
  warn_trophos("worker", "A worker was lost. The finished chunks stand.", c(
    shortened(conditionMessage(deaths[[1]]), 300),
    if (left > 0) sprintf("This process does the %s left.", counted(left, "chunk")),
    "For new workers, call future::plan(\"sequential\") and then set the plan again."
  ))
}
