# Refuses a result that cannot fit, before the system would end R for it.
check_result_fits <- function(rows, columns) {
  bytes <- 8 * rows * columns
  always_fits <- 2^27
  if (bytes < always_fits) {
    return(invisible())
  }
  free <- free_memory()
  if (bytes > free) {
    # What R has not yet collected counts as used.
    gc()
    free <- free_memory()
  }
  is_too_long <- rows > .Machine$integer.max
  if (bytes > free || is_too_long) {
    gigabytes <- function(x) paste(format(signif(x / 1e9, 3), big.mark = ","), "GB")
    stop_trophos(
      "limit",
      sprintf(
        "The result would have %s of %s and need %s.", counted(rows, "row"),
        counted(columns, "column"), gigabytes(bytes)
      ),
      c(
        if (is.finite(free)) sprintf("About %s of memory is free.", gigabytes(free)),
        if (is_too_long) "A data frame holds up to 2,147,483,647 rows.",
        "Ask for fewer times, or run the scenarios in parts."
      )
    )
  }
}

# In bytes; Inf where the system does not say. Windows needs no figure: it refuses at once what it
# cannot provide. `root` stands before the paths of /proc and of the control groups.
free_memory <- function(root = "") {
  on_mac <- if (Sys.info()[["sysname"]] == "Darwin") {
    as.numeric(system2("/usr/sbin/sysctl", c("-n", "hw.memsize"), stdout = TRUE))
  }
  min(
    mem.maxVSize() * 2^20, 1024 * number_in(file.path(root, "proc/meminfo"), "MemAvailable:"),
    on_mac, vapply(cgroup_folders(root), free_in_cgroup, 0), na.rm = TRUE
  )
}

# The folders of this process's control group for memory and of its ancestors, since each of them
# can set a limit. A container's mount may show only a part of the tree.
cgroup_folders <- function(root) {
  groups <- lines_in(file.path(root, "proc/self/cgroup"))
  mounts <- lines_in(file.path(root, "proc/self/mountinfo"))
  folders <- function(group, mount) {
    path <- sub(group, "", grep(group, groups, value = TRUE))[1]
    lapply(strsplit(grep(mount, mounts, value = TRUE), " ", fixed = TRUE), function(fields) {
      fields <- gsub("\\040", " ", fields, fixed = TRUE)
      shown <- sub("/?$", "/", fields[4])
      if (isTRUE(startsWith(paste0(path, "/"), shown))) {
        below <- strsplit(substring(path, nchar(shown) + 1), "/", fixed = TRUE)[[1]]
        if (!".." %in% below) Reduce(file.path, below, paste0(root, fields[5]), accumulate = TRUE)
      }
    })
  }
  unlist(c(
    folders("^[0-9]+:([^:]*,)?memory(,[^:]*)?:", " - cgroup .*[ ,]memory(,|$)"),
    folders("^0::", " - cgroup2 ")
  ))
}

# The limit less what is in use, or NA without a limit. Cached files count as used, but the kernel
# drops them when it needs the room. The names are those of version 2 and then of version 1.
free_in_cgroup <- function(folder) {
  number <- function(file, key = "") number_in(file.path(folder, file), key)
  stat <- function(...) vapply(paste0(c(...), " "), number, 0, file = "memory.stat")
  limit <- number("memory.max")
  if (!is.na(limit)) {
    used <- number("memory.current")
    reclaimable <- stat("active_file", "inactive_file", "slab_reclaimable")
  } else {
    limits <- c(number("memory.limit_in_bytes"), stat("hierarchical_memory_limit"))
    limit <- sort(limits, na.last = TRUE)[[1]]
    used <- number("memory.usage_in_bytes")
    reclaimable <- stat("total_active_file", "total_inactive_file")
  }
  max(0, limit - max(0, used - sum(reclaimable, na.rm = TRUE), na.rm = TRUE))
}

# The whole number after `key` at the start of a line, or NA.
number_in <- function(path, key) {
  pattern <- sprintf("^%s *([0-9]+)( kB)?$", key)
  as.numeric(sub(pattern, "\\1", grep(pattern, lines_in(path), value = TRUE)[1]))
}

lines_in <- function(path) {
  if (file.access(path, 4) != 0) {
    return(character())
  }
  lines <- tryCatch(suppressWarnings(readLines(path)), error = function(error) character())
  lines[validUTF8(lines)]
}
