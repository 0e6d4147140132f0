# What decides a result besides its inputs: the package's code, and how the machine rounds.

# A checksum of the sources in the folder `root`. It leaves out comment lines, blank lines and the
# kind of line ending, so it is the same for a checkout and for its tarball on any platform.
fingerprint_sources <- function(root) {
  code_in <- function(folder, pattern, comment) {
    files <- list.files(file.path(root, folder), pattern, recursive = TRUE)
    if (length(files) == 0) stop("There are no sources in ", file.path(root, folder), ".")
    unlist(lapply(sort(files, method = "radix"), function(file) {
      lines <- readLines(file.path(root, folder, file), warn = FALSE)
      c(file, lines[!grepl(sprintf("^[ \t]*(%s|$)", comment), lines, useBytes = TRUE)])
    }))
  }
  path <- tempfile()
  on.exit(unlink(path))
  connection <- file(path, "wb")
  writeLines(useBytes = TRUE, con = connection, c(
    code_in("R", "[.]R$", "#"), code_in("src", "[.](cpp|h)$|^Makevars", "//"),
    code_in("inst", "[.]csv$", "$")
  ))
  close(connection)
  substr(unname(tools::md5sum(path)), 1, 12)
}

# R evaluates this once, as it installs the package, and then stands in the folder of the sources.
source_fingerprint <- fingerprint_sources(".")

# The fingerprint alone is compared; the version is for messages.
this_code <- function() {
  list(version = unname(getNamespaceVersion("trophos")), fingerprint = source_fingerprint)
}

code_text <- function(code) {
  sources <- code$fingerprint %||% "not recorded"
  sprintf("trophos %s (sources %s)", code$version, sources)
}

# The `instructions` of all solver settings within `x`.
instructions_in <- function(x) {
  if (inherits(x, "trophos_run_control")) {
    x$instructions
  } else if (is.list(x) && !is.data.frame(x)) {
    unlist(lapply(unclass(x), instructions_in), use.names = FALSE)
  }
}

# For each of the `instructions` a number that tells how they round here, named for messages.
# Rounding depends on fused multiply-adds, the compiler and the system's exp() and log(), so it is
# measured: a chaotic run magnifies a difference in any last bit.
rounding_of <- function(instructions) {
  instructions[!instructions %in% engine_instruction_sets()] <- "auto"
  sets <- vapply(instructions, instruction_set, "", USE.NAMES = FALSE)
  for (set in setdiff(sets, names(cache$rounding))) cache$rounding[set] <- chaotic_run(set)
  stats::setNames(cache$rounding[sets], sprintf("\"%s\" on %s", sets, R.version$platform))
}

# Lorenz's equations, disturbed by the functions that models use most.
chaotic_run <- function(set) {
  rates <- c(
    "10 * (y - x) + sin(z)", "x * (28 - z) - y + exp(x / 20)",
    "x * y - 8 / 3 * z + log(1 + x^2) + (1 + y^2)^0.1"
  )
  model <- process_model(
    c(x = 1, y = 1, z = 20), NULL,
    data.frame(rate = rates, x = c(1, 0, 0), y = c(0, 1, 0), z = c(0, 0, 1))
  )
  control <- run_control(rtol = 1e-6, threads = 1, instructions = set)
  run_model(model, c(0, 50), control = control)$x[2]
}

is_same_rounding <- function(a, b) identical(unname(a), unname(b))

rounding_text <- function(rounding) paste("the instructions", listed(unique(names(rounding))))
