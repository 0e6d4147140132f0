# Checks of the times that users give to runs and fits.

# Numbers, a difftime, a Date or a POSIXct, from those or from text. Text with a time of day is in
# `zone`. Names are kept.
as_times <- function(x, name, zone = NULL) {
  given <- names(x)
  if (inherits(x, "POSIXlt")) {
    x <- as.POSIXct(x)
  } else if (is.factor(x) || is.character(x)) {
    x <- times_in_text(cell_text(as.character(x)), name, zone)
  } else if (!(is.numeric(x) || is_date(x) || is_duration(x))) {
    stop_argument(name, "numbers, dates or durations", x)
  }
  stats::setNames(x, given)
}

times_in_text <- function(text, name, zone) {
  times <- if (any(is_iso_date(text))) iso_dates(text, zone) else plain_numbers(text)
  bad <- which(is.na(times) & !is.na(text))[1]
  if (!is.na(bad)) {
    stop_trophos(
      "argument",
      sprintf(
        "`%s` must be numbers or dates, but element %d is %s.", name, bad, described(text[bad])
      ),
      c(iso_hint, "read_series() and as.Date() read other spellings.")
    )
  }
  times
}

# As as_times(), and at least one, all finite.
check_times <- function(times, name = "times", zone = NULL) {
  if (length(times) == 0) stop_argument(name, "numbers, dates or durations", times)
  if (is.object(times) || !is.numeric(times)) times <- as_times(times, name, zone)
  if (!all(is.finite(times))) {
    first <- which(!is.finite(times))[1]
    stop_trophos("argument", sprintf(
      "`%s` must be finite, but element %d is %s.", name, first, as.numeric(times[first])
    ))
  }
  times
}
