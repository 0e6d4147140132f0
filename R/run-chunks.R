#' Work on many processes or machines
#'
#' [identification_study()], [rank_models()], [bootstrap_fit()] and large ensembles of [run_model()]
#' and [simulate()][simulate.trophos_model] follow the plan of the package future. Without a plan
#' they use the threads of this process. The numbers do not depend on the plan or on the chunks.
#'
#' Many small fits gain more from processes than from threads, so set a plan for a study even on one
#' machine. Ensembles gain only from further machines, and are split only if they have at least
#' 1,024 scenarios or replicates. Set the plan with [future::plan()], the option `future.plan` or
#' the environment variable `R_FUTURE_PLAN`.
#'
#' @section Threads and memory:
#' Where a call names no `threads`, the option `trophos.threads` decides. Without that, the number
#' comes from [parallelly::availableCores()], which respects `options(mc.cores)`, CPU quotas and
#' what a scheduler such as Slurm allows. A forked child, as in [parallel::mclapply()], takes one
#' thread.
#'
#' A worker counts its cores in the same way, but future often allows it only one. If each worker
#' has a machine to itself, set `options(trophos.worker_threads)` in this session to the number of
#' threads for each. The `threads` of a call come before that option.
#'
#' A result that would not fit in the free memory is refused before the work begins. On Linux this
#' respects the memory limit of a job or a container.
#'
#' @section Workers:
#' Each worker needs trophos installed from the same sources, and is otherwise refused. The version
#' number does not show that, so trophos compares a checksum that it makes when it is installed.
#' Workers follow this session's `trophos.instructions`. A worker with another kind of processor or
#' system may round differently, which gives a warning of class `trophos_warning_rounding`.
#'
#' If a worker dies, the chunks that are finished stand. The rest are done by the other workers or,
#' failing that, by this process, with a warning of class `trophos_warning_worker`.
#'
#' After an error or an interrupt, the workers drop their chunks. Those on other machines can be
#' stopped only by future 1.49 or later, and otherwise finish the chunk that they have.
#'
#' @section Resuming:
#' With `folder`, studies and rankings keep each chunk in a file as soon as it is finished. The same
#' call then goes on from there, under any plan; with `seed = NULL` it takes the folder's seed.
#'
#' A folder is refused and left as it is if it was made from other inputs, by other sources of
#' trophos, or on a machine that rounds differently. To use its chunks in the last two cases, set
#' `options(trophos.mix_chunks = TRUE)`. The result then joins the work of both, and keeps any fault
#' that the older code had, so a warning counts the older chunks. New chunks go into files of their
#' own, which are read only under that option.
#' @seealso [trophos-package] lists the options.
#' @examples
#' \donttest{
#' if (requireNamespace("future", quietly = TRUE)) {
#'   before <- future::plan(future::multisession, workers = 2)
#'   supply <- data.frame(Rin = seq(0.2, 2, length.out = 2000))
#'   run <- run_model(example_model("chemostat"), c(0, 1000), scenarios = supply)
#'   future::plan(before)
#' }
#' }
#' @name trophos_parallel
NULL

# Cuts the units 1 to `n` into chunks of `size`, and gives the list of work(index, <arguments>) in
# their order. `work` is a function of this package and `arguments` are plain data, as both may
# travel. `store` is NULL or from open_store().
run_chunks <- function(n, work, arguments, size, label, store = NULL) {
  stored <- stored_chunks(store, n)
  is_done <- seq_len(n) %in% unlist(lapply(stored, `[[`, "index"))
  chunks <- cut_chunks(which(!is_done), chunk_size(size))
  values <- run_tasks(
    lapply(chunks, function(index) list(index = index)), work, arguments, lengths(chunks), label,
    function(k, value) store_chunk(store, chunks[[k]], value)
  )
  first <- vapply(c(lapply(stored, `[[`, "index"), chunks), `[`, 0, 1)
  c(lapply(stored, `[[`, "value"), values)[order(first)]
}

chunk_size <- function(default) {
  size <- getOption("trophos.chunk_size", default)
  check_number(size, min = 1, whole = TRUE, name = "options(trophos.chunk_size)")
}

# No chunk spans a gap, so that chunks from a folder and new ones can be put in order.
cut_chunks <- function(units, size) {
  place <- sequence(rle(units - seq_along(units))$lengths)
  unname(split(units, cumsum((place - 1) %% size == 0)))
}

# A task holds the arguments that are its own. `keep(k, value)` is told of each as it finishes.
run_tasks <- function(tasks, work, arguments, weights, label, keep = function(k, value) NULL) {
  values <- vector("list", length(tasks))
  is_done <- logical(length(tasks))
  progress <- new_progress(label, sum(weights))
  on.exit(progress(NULL))
  finish <- function(k, value) {
    keep(k, value)
    values[k] <<- list(value)
    is_done[k] <<- TRUE
    if (!all(is_done)) progress(sum(weights[is_done]))
  }
  if (length(tasks) > 1 && has_plan()) {
    deaths <- each_said_once(run_on_workers(tasks, work, arguments, finish))
    if (length(deaths) > 0) warn_of_workers(deaths, sum(!is_done))
  }
  for (k in which(!is_done)) {
    finish(k, run_task(work, c(tasks[[k]], arguments), if (length(tasks) > 1) quiet_options))
  }
  values
}

run_task <- function(work, arguments, options) {
  old <- options(as.list(options))
  on.exit(options(old))
  do.call(work, arguments, quote = TRUE)
}
