# Compound files, which hold an xls workbook or one with a password. The layout is that of
# Microsoft's specification [MS-CFB].

is_compound_file <- function(path) starts_with_bytes(file_bytes(path, 4), c(0xd0, 0xcf, 0x11, 0xe0))

# The unsigned little-endian numbers of `size` bytes that start at the offsets `at`.
unsigned <- function(bytes, at, size = 2) {
  Reduce(`+`, lapply(seq_len(size), function(k) as.numeric(bytes[at + k]) * 256^(k - 1)))
}

utf16_text <- function(bytes, at, length, width = 2) {
  codes <- unsigned(bytes, at + width * (seq_len(length) - 1), width)
  # The last two codes are no characters, and R's functions for text refuse them.
  intToUtf8(pmin(codes, 0xfffd), allow_surrogate_pairs = TRUE)
}

# A list of functions, named by stream, that give its bytes.
compound_streams <- function(path) {
  bytes <- file_bytes(path)
  fail <- function() stop_damaged(path, "It starts as an old xls workbook, but is not a whole one.")
  header <- function(at) unsigned(bytes, at, 4)
  size <- 2^unsigned(bytes, 30)
  if (!size %in% c(512, 4096) || length(bytes) < 3 * size) fail()
  numbers <- function(bytes) unsigned(bytes, 4 * seq_len(length(bytes) %/% 4) - 4, 4)
  sectors <- function(ids, body = bytes, width = size, start = size) {
    if (any(start + ids * width >= length(body)) || anyDuplicated(ids)) fail()
    body[rep(start + ids * width, each = width) + seq_len(width)]
  }
  # Numbers from this one up end a chain of sectors, or mark a free one.
  last <- 2^32 - 6
  chain <- function(id, links) {
    ids <- numeric()
    while (id < last) {
      if (id >= length(links) || length(ids) >= length(links)) fail()
      ids[length(ids) + 1] <- id
      id <- links[id + 1]
    }
    ids
  }
  ids <- header(76 + 4 * 0:108)
  following <- header(68)
  while (following < last && length(ids) < min(header(44), length(bytes) / size)) {
    more <- numbers(sectors(following))
    ids <- c(ids, more[-length(more)])
    following <- more[length(more)]
  }
  links <- numbers(sectors(utils::head(ids[ids < last], header(44))))
  directory <- sectors(chain(header(48), links))
  content <- function(entry) {
    first <- unsigned(directory, entry + 116, 4)
    length <- unsigned(directory, entry + 120, 4)
    # Short streams lie in small sectors within the stream of the first entry.
    stream <- if (entry == 0 || length >= 4096) {
      sectors(chain(first, links))
    } else {
      sectors(chain(first, numbers(sectors(chain(header(60), links)))), content(0), 64, 0)
    }
    if (length(stream) < length) fail()
    stream[seq_len(length)]
  }
  entries <- 128 * seq_len(length(directory) %/% 128) - 128
  entries <- entries[unsigned(directory, entries + 66, 1) == 2]
  names <- vapply(entries, function(entry) {
    utf16_text(directory, entry, min(31, max(0, unsigned(directory, entry + 64) %/% 2 - 1)))
  }, "")
  stats::setNames(lapply(entries, function(entry) function() content(entry)), names)
}
