# Damages our own fixtures in ways that a seed decides. tools/fuzz-readers.R uses this too.

one_of <- function(x) x[[sample.int(length(x), 1)]]

mutated_bytes <- function(bytes) {
  for (k in seq_len(one_of(c(1, 1, 2, 8)))) {
    at <- sample.int(length(bytes), 1)
    run <- at:min(length(bytes), at + one_of(c(0, 1, 3, 40)))
    bytes <- switch(one_of(c(1, 1, 1, 2, 2, 2, 3, 4, 5)),
      replace(bytes, at, as.raw(sample(0:255, 1))),
      replace(bytes, run, as.raw(one_of(c(0, 1, 0x7f, 0xff)))),
      c(bytes[1], bytes[-c(1, run)]),
      append(bytes, bytes[run], at),
      bytes[seq_len(at)]
    )
  }
  bytes
}

odd_values <- c(
  "", " ", "0", "-1", "1.5", "1,5", "1e999", "NaN", "99999", "1048576", "4294967297", "A0", "a1",
  "XFD1", "A1:XFD1048576", "B2:A1", "s", "e", "b", "d", "str", "inlineStr", "true", "NA", "#N/A",
  "=-K1", "'", "\"", "`", "(", "#", "\\", "%s", "Total", "time", "date", "name", "rate", "origin",
  "2020-02-30", "31.12.2020", "1/2/20", "25:61", "2021-03-28 02:30", "<0.5", "&amp;", "\u00b5"
)

# Replaces, repeats or removes one of the matches of a pattern, or puts another in its place.
mutated_text <- function(text, patterns) {
  for (k in seq_len(one_of(1:3))) {
    found <- gregexpr(one_of(patterns), text, perl = TRUE)
    parts <- regmatches(text, found)[[1]]
    if (length(parts) == 0) next
    at <- sample.int(length(parts), 1)
    odd <- if (!startsWith(parts[at], "<")) sample(odd_values, 4)
    parts[at] <- one_of(c(odd, "", strrep(parts[at], 2), one_of(parts)))
    regmatches(text, found) <- list(parts)
  }
  text
}

mutate_file <- function(file, patterns) {
  bytes <- readBin(file, "raw", file.size(file))
  if (is.null(patterns) || stats::runif(1) < 0.2) {
    return(writeBin(mutated_bytes(bytes), file))
  }
  text <- rawToChar(bytes)
  Encoding(text) <- "UTF-8"
  writeBin(charToRaw(mutated_text(text, patterns)), file)
}

# The path of a damaged copy of a file or a folder, within `folder`.
mutated_copy <- function(source, folder) {
  file.copy(source, folder, recursive = TRUE, copy.mode = FALSE)
  copy <- file.path(folder, basename(source))
  cells <- c("[^,;|\n]+", "[^,;|\n]+", "[^\n]*\n", "[,;|]")
  if (dir.exists(copy)) {
    mutate_file(one_of(sort(list.files(copy, full.names = TRUE), method = "radix")), cells)
  } else if (grepl("[.](xlsx|ods)$", copy) && stats::runif(1) < 0.85) {
    inside <- file.path(folder, "parts")
    zip::unzip(copy, exdir = inside)
    parts <- sort(list.files(inside, recursive = TRUE, all.files = TRUE), method = "radix")
    part <- one_of(grep("content.xml|^xl/[^t].*(xml|rels)$|^_rels", parts, value = TRUE))
    mutate_file(file.path(inside, part), c(
      "(?<==\")[^\"]*", " [\\w:-]+=\"[^\"]*\"", "(?<=>)[^<]+", "<[^<>]*/>",
      "<([\\w:-]+)( [^<>]*)?(?<!/)>.*?</\\1>", "<([\\w:-]+)[^<>]*>[^<]*</\\1>"
    ))
    unlink(copy)
    zip::zip(copy, parts, root = inside)
  } else {
    mutate_file(copy, if (!grepl("[.](xlsx?|ods)$", copy)) cells)
  }
  copy
}

# Each source has a `path` and a function to `read` it.
fuzz_sources <- function(fixtures) {
  source <- function(name, read) list(path = file.path(fixtures, name), read = read)
  books <- function(name) paste0("libreoffice/", name, c(".xlsx", ".ods", ".xls"))
  models <- c(
    paste0("model-v", rep(1:2, each = 3), c("", ".xlsx", ".ods")), "text/model.md",
    books("culture"), books("spoilt"), books("dated-1904")
  )
  series <- c("text/wide.csv", "text/long.csv", books("culture"))
  c(lapply(models, source, read_model), lapply(series, source, read_series))
}

# "read", the class of our error, or "FAULT" and the message of any other error or warning.
fuzz_outcome <- function(sources, seed, folder = withr::local_tempdir()) {
  source <- sources[[seed %% length(sources) + 1]]
  path <- withr::with_seed(seed, mutated_copy(source$path, folder))
  fault <- function(condition) {
    paste("FAULT", seed, basename(path), conditionMessage(condition), sep = ": ")
  }
  tryCatch(
    {
      suppressMessages(suppressWarnings(source$read(path), classes = "trophos_warning"))
      "read"
    },
    trophos_error = function(error) class(error)[1], error = fault, warning = fault
  )
}
