# The names that the columns of a series get.

# The names of some columns in the result. A name that says too little by itself takes that of the
# group above it, such as "control" or "fed", or else that of the quantity before it.
series_names <- function(table, columns) {
  names <- gsub("[\\h\\v]+", " ", table$header, perl = TRUE)
  group <- groups_above(table, names)
  names[!is.na(group)] <- paste(group, names)[!is.na(group)]
  names <- with_quantity_names(names, columns, table)[columns]
  is_replicate <- header_key(names) %in% c("replicate", "replicates", "rep")
  if (sum(is_replicate) == 1) names[is_replicate] <- "replicate"
  replace(names, names == "time", "time_1")
}

is_repeated <- function(x) x %in% x[duplicated(x)]

# The group above each column that needs one, or NA.
groups_above <- function(table, names = table$header) {
  above <- table$above
  is_needed <- is_repeated(names) | is_statistic(names) |
    grepl(paste0("^", replicate_suffix), names, perl = TRUE)
  replace(if (all(is.na(above[-1]))) NA[seq_along(names)] else filled_down(above), !is_needed, NA)
}

# In "algae, SD, rotifers, SD" each SD follows a quantity of its own, as replicates do not.
with_quantity_names <- function(names, columns, table) {
  is_own <- seq_along(names) %in% columns
  is_shared <- is_own & is_repeated(replace(names, !is_own, NA))
  quantity <- filled_down(replace(seq_along(names), is_shared, NA))
  quantity[!quantity %in% columns] <- NA
  new <- names
  for (same in split(which(is_shared), names[is_shared])) {
    if (!anyNA(quantity[same]) && !anyDuplicated(quantity[same])) {
      new[same] <- paste(names[quantity[same]], names[same])
    } else if (all(is_statistic(names[is_shared]))) {
      new[same] <- paste(names[same], seq_along(same), sep = "_")
    }
  }
  if (any(new != names)) {
    note_reading(sprintf(
      "%s: columns of the same name were kept apart, as %s.", table$label,
      listed(ticked(new[new != names]))
    ))
  }
  new
}

statistic_pattern <- paste0(
  "^(mean|average|avg|median|sd|s_d_?|st_?dev|std|std_dev|se|s_e_?|sem|std_err(or)?|error|err|cv|",
  "var|variance|ci|min|max|lower|upper)(_?[([].*)?$"
)

is_statistic <- function(names) grepl(statistic_pattern, header_key(names))
