# Axes of dates. Their coordinates are R's own, days for a Date and seconds for a POSIXct, so that
# lines(dates, y) adds to a plot.

seconds_per_unit <- function(dates) if (inherits(dates, "Date")) 86400 else 1

# Where the times `x` lie on an axis that shows `times`, or NULL if they are of another kind. A Date
# is midnight in the zone of the other side.
axis_coordinates <- function(x, times) {
  if (is_duration(x) && is_duration(times)) {
    as.numeric(x, units = units(times))
  } else if (!is_date(times)) {
    if (is.numeric(x)) x
  } else if (inherits(x, "POSIXt") && inherits(times, "Date")) {
    local_seconds(instant_of(x), time_zone(x)) / 86400
  } else if (is_date(x)) {
    instant_of(x, time_zone(times)) / seconds_per_unit(times)
  }
}

# A user's `xlim` or `ylim`, for an axis that shows `x`.
given_limits <- function(limits, x, name) {
  # Numbers may be the coordinates of dates, as par("usr") gives them.
  is_near <- function() isTRUE(max(limits) >= min(x) && min(limits) <= max(x))
  at <- axis_coordinates(limits, x) %||% if (is.numeric(limits) && is_near()) limits
  if (length(at) != 2 || !all(is.finite(at))) {
    stop_argument(name, if (is_date(x)) "two dates" else "two finite numbers", limits)
  }
  at
}

# Round dates between the coordinates `limits`: where they are `at`, and their `labels`.
date_ticks <- function(limits, dates, n = 5) {
  unit <- seconds_per_unit(dates)
  zone <- time_zone(dates) %||% "UTC"
  ticks <- .POSIXct(as.numeric(pretty(.POSIXct(sort(limits) * unit, zone), n)), zone)
  parts <- as.POSIXlt(ticks)
  formats <- c("%H:%M:%S", "%d %b %H:%M", "%d %b %Y", "%b %Y", "%Y")
  varies <- c(
    any(parts$sec != 0), any(parts$min + parts$hour != 0), any(parts$mday != 1),
    any(parts$mon != 0), TRUE
  )
  list(at = as.numeric(ticks) / unit, labels = format(ticks, formats[varies][1]))
}
