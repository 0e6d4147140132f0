# Axes of dates. Their coordinates are R's own, days for a Date and seconds for a POSIXct, so that
# lines(dates, y) adds to a plot.

seconds_per_unit <- function(dates) if (inherits(dates, "Date")) 86400 else 1

axis_zone <- function(dates) if (inherits(dates, "Date")) "UTC" else c(attr(dates, "tzone"), "")[1]

# Where the dates `x` lie on an axis of `dates`. A Date is midnight in the zone of the other side.
date_coordinates <- function(x, dates) {
  if (inherits(x, "Date") == inherits(dates, "Date")) {
    return(as.numeric(x))
  }
  shown <- format(as.POSIXlt(x), "%Y-%m-%d %H:%M:%OS6")
  as.numeric(as.POSIXct(shown, axis_zone(dates))) / seconds_per_unit(dates)
}

# A user's `xlim` or `ylim`, for an axis that shows `x`.
given_limits <- function(limits, x, name) {
  if (is_date(x) && is_date(limits)) {
    limits <- date_coordinates(limits, x)
  } else if (inherits(x, "difftime") && inherits(limits, "difftime")) {
    limits <- as.numeric(limits, units = units(x))
  } else if (is_date(x)) {
    span <- range(as.numeric(x), finite = TRUE)
    if (!is.numeric(limits) || !isTRUE(max(limits) >= span[1] && min(limits) <= span[2])) {
      stop_argument(name, "two dates, as the axis shows dates", limits, "as.Date() makes dates.")
    }
  }
  if (!is.numeric(limits) || length(limits) != 2 || !all(is.finite(limits))) {
    stop_argument(name, paste("two finite", if (is_date(x)) "dates" else "numbers"), limits)
  }
  limits
}

# Round dates between the coordinates `limits`: where they are `at`, and their `labels`.
date_ticks <- function(limits, dates, n = 5) {
  unit <- seconds_per_unit(dates)
  ticks <- pretty(.POSIXct(sort(limits) * unit, axis_zone(dates)), n)
  ticks <- .POSIXct(as.numeric(ticks), axis_zone(dates))
  parts <- as.POSIXlt(ticks)
  formats <- c("%H:%M:%S", "%d %b %H:%M", "%d %b %Y", "%b %Y", "%Y")
  varies <- c(
    any(parts$sec != 0), any(parts$min + parts$hour != 0), any(parts$mday != 1),
    any(parts$mon != 0), TRUE
  )
  list(at = as.numeric(ticks) / unit, labels = format(ticks, formats[varies][1]))
}
