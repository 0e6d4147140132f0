# The free memory of a machine with 1,024,000 bytes available and these further files.
free_with <- function(...) {
  files <- list("proc/meminfo" = c("MemFree:   10 kB", "MemAvailable:   1000 kB"), ...)
  root <- withr::local_tempdir()
  for (name in names(files)) {
    dir.create(dirname(file.path(root, name)), showWarnings = FALSE, recursive = TRUE)
    writeLines(files[[name]], file.path(root, name))
  }
  free_memory(root)
}

test_that("under cgroup v2 the tightest of a job's group and its ancestors counts", {
  free <- function(job, slice = "max", path = "/slurm/job:7/step") {
    free_with(
      "proc/self/cgroup" = paste0("0::", path),
      "proc/self/mountinfo" = "30 23 0:26 / /cg rw,nosuid shared:4 - cgroup2 cgroup2 rw",
      "cg/slurm/memory.max" = slice, "cg/slurm/memory.current" = "7000",
      "cg/slurm/job:7/memory.max" = job, "cg/slurm/job:7/memory.current" = "3000",
      "cg/slurm/job:7/memory.stat" = c(
        "anon 1000", "file 1900", "shmem 400", "inactive_file 1000", "active_file 500",
        "slab_reclaimable 100"
      ),
      "cg/slurm/job:7/step/memory.max" = "max", "cg/slurm/other/memory.max" = "1"
    )
  }
  expect_equal(free("5000"), 5000 - 1000 - 400)
  expect_equal(free("5000", "8000"), 1000)
  expect_equal(free("1000"), 0)
  expect_equal(free("max"), 1024000)
  expect_equal(free("5000", path = "/"), 1024000)
  expect_equal(free("5000", path = "/../cg/slurm/other"), 1024000)
})

test_that("cgroup v1 is read beside v2, and in a container that sees only its own group", {
  free <- function(shown, folder, ...) {
    files <- list(
      memory.limit_in_bytes = "9000", memory.usage_in_bytes = "4000",
      memory.stat = c("inactive_file 1", "total_inactive_file 700", "total_active_file 300", ...)
    )
    do.call(free_with, c(stats::setNames(files, file.path(folder, names(files))), list(
      "proc/self/cgroup" = c("5:cpu,cpuacct:/other", "4:memory:/docker/a", "0::/"),
      "proc/self/mountinfo" = c(
        "37 36 0:33 / /cg/cpu rw - cgroup cgroup rw,cpu,cpuacct",
        paste("40 36 0:36", shown, "/cg/my\\040memory rw - cgroup cgroup rw,memory"),
        "46 36 0:42 / /cg/unified rw - cgroup2 cgroup2 rw"
      )
    )))
  }
  expect_equal(free("/", "cg/my memory/docker/a"), 6000)
  expect_equal(free("/", "cg/my memory/docker"), 6000)
  expect_equal(free("/docker/a", "cg/my memory"), 6000)
  expect_equal(free("/docker/a", "cg/my memory", "hierarchical_memory_limit 5000"), 2000)
  expect_equal(free("/docker/ab", "cg/my memory"), 1024000)
})

test_that("files that are missing or make no sense set no limit", {
  expect_equal(free_with(), 1024000)
  expect_equal(free_with("proc/self/cgroup" = "?", "proc/self/mountinfo" = " - cgroup2 "), 1024000)
})
