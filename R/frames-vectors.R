# A column with a vector in each row, such as eigenvalues. It is a list, which write.csv() could not
# write without a class. That does not quote its text, so "|" stands between the numbers.

vector_column <- function(x) structure(x, class = c("trophos_vectors", oldClass(x) %||% "list"))

#' @export
`[.trophos_vectors` <- function(x, ...) structure(unclass(x)[...], class = oldClass(x))

#' @export
as.character.trophos_vectors <- function(x, ...) {
  vapply(unclass(x), function(numbers) {
    text <- number_text(Re(numbers))
    turns <- which(Im(numbers) != 0)
    parts <- Im(numbers[turns])
    text[turns] <- paste0(text[turns], ifelse(parts > 0, "+", ""), number_text(parts), "i")
    paste0(names(numbers), if (!is.null(names(numbers))) "=", text, collapse = "|")
  }, "", USE.NAMES = FALSE)
}

#' @export
format.trophos_vectors <- function(x, ...) format(unclass(x), ...)

#' @export
print.trophos_vectors <- function(x, ...) {
  print(unclass(x), ...)
  invisible(x)
}
