# One clock for models, runs and fits. The engine knows only numbers: a time is the number of
# `unit`s that have elapsed since the `origin`. A `Date` has no time zone, so it stands for midnight
# in the zone of the date-times that it is used with, and in UTC if there are none.

seconds_in <- c(
  days = 86400, hours = 3600, minutes = 60, seconds = 1, weeks = 604800,
  months = 365.25 / 12 * 86400, years = 365.25 * 86400
)

# `origin` is NULL, a Date or a POSIXct.
new_clock <- function(origin = NULL, unit = NULL) list(origin = origin, unit = unit %||% "days")

# For times that are numbers in a unit which nobody has named.
unitless_clock <- list(origin = NULL, unit = NULL)

is_date <- function(x) inherits(x, c("Date", "POSIXt"))

is_duration <- function(x) inherits(x, "difftime")

# The zone of the first date-time among the arguments, or NULL. "" is this machine's.
time_zone <- function(...) {
  for (x in list(...)) {
    if (inherits(x, "POSIXt")) {
      return(c(attr(x, "tzone"), "")[1])
    }
  }
}

# Seconds since 1970 in UTC.
instant_of <- function(x, zone = NULL) {
  if (!inherits(x, "Date")) {
    return(as.numeric(as.POSIXct(x)))
  }
  days <- as.numeric(x)
  if (is.null(zone) || zone == "UTC") {
    return(86400 * days)
  }
  whole <- floor(days)
  first <- each_distinct(whole, function(day) start_of_day(day, zone))
  length <- each_distinct(whole + 1, function(day) start_of_day(day, zone)) - first
  first + (days - whole) * length
}

# What a clock in this zone shows at each instant, in seconds since 1970.
local_seconds <- function(instant, zone) {
  shown <- as.POSIXlt(.POSIXct(instant, zone))
  86400 * as.numeric(as.Date(shown)) + 3600 * shown$hour + 60 * shown$min + shown$sec
}

# The `first` and the `last` instant at which a clock in this zone shows the `local` seconds. They
# differ in the hour that is repeated when summer time ends, and are NA in the hour that is skipped.
local_instants <- function(local, zone) {
  with_offset_at <- function(near) {
    instant <- local - (local_seconds(round(near), zone) - round(near))
    ifelse(abs(local_seconds(instant, zone) - local) < 0.5, instant, NA_real_)
  }
  before <- with_offset_at(local - 86400)
  after <- with_offset_at(local + 86400)
  list(first = pmin(before, after, na.rm = TRUE), last = pmax(before, after, na.rm = TRUE))
}

# Where summer time starts at midnight, the day starts an hour later.
start_of_day <- function(day, zone) {
  midnight <- local_instants(86400 * day, zone)$first
  ifelse(is.na(midnight), local_instants(86400 * day + 3600, zone)$first, midnight)
}

# A date or a date-time as a POSIXct that shows the time of this zone; unchanged without a zone.
in_zone <- function(x, zone) if (is.null(zone)) x else .POSIXct(instant_of(x, zone), zone)

# Numbers, durations or dates as times on the clock. `name` is that of the argument.
to_model_time <- function(x, clock, name) {
  if (is_duration(x)) {
    if (is.null(clock$unit)) {
      warn_unused(
        sprintf("`%s` is in %s, which is taken as the unit of the data.", name, duration_unit(x)),
        "The times of the data are plain numbers. Give the model its `time_unit`, and fit again."
      )
    }
    return(in_time_unit(x, clock$unit %||% duration_unit(x)))
  }
  if (!is_date(x)) {
    return(as.numeric(x))
  }
  if (is.null(clock$origin)) {
    stop_trophos(
      "time", sprintf("`%s` has dates, but the other times are numbers with no origin.", name),
      "Give process_model() the `origin`, the date of time 0, or use the same kind of time in all."
    )
  }
  zone <- time_zone(clock$origin, x)
  (instant_of(x, zone) - instant_of(clock$origin, zone)) / seconds_in[[clock$unit]]
}

duration_unit <- function(x) {
  switch(units(x), secs = "seconds", mins = "minutes", units(x))
}

in_time_unit <- function(duration, unit) {
  own <- duration_unit(duration)
  x <- as.numeric(duration)
  if (own == unit) x else x * seconds_in[[own]] / seconds_in[[unit]]
}

# The reverse of to_model_time(): times of the same kind as those of `like`.
from_model_time <- function(time, clock, like) {
  if (is_duration(like)) {
    factor <- seconds_in[[clock$unit]] / seconds_in[[duration_unit(like)]]
    return(as.difftime(time * factor, units = units(like)))
  }
  if (!is_date(like)) {
    return(time)
  }
  zone <- time_zone(clock$origin, like)
  # To the microsecond, so that a whole day does not print as the end of the day before.
  instant <- instant_of(clock$origin, zone) + round(time * seconds_in[[clock$unit]], 6)
  if (inherits(like, "POSIXt")) {
    return(.POSIXct(instant, time_zone(like)))
  }
  .Date((if (is.null(zone)) instant else local_seconds(instant, zone)) / 86400)
}

# A time for a message: a number, or with a clock that has an origin, a date.
time_text <- function(time, clock = NULL) {
  if (is.null(clock$origin)) {
    return(as.character(signif(time, 7)))
  }
  zone <- time_zone(clock$origin) %||% "UTC"
  moment_text(from_model_time(time, clock, .POSIXct(0, zone)))
}

# Dates and date-times in the form of ISO 8601, without a time of day where that is midnight.
moment_text <- function(x) {
  if (!inherits(x, "POSIXt")) x <- in_zone(x, "UTC")
  sub(" 00:00:00$|:00$", "", format(round(x), "%Y-%m-%d %H:%M:%S"))
}

# "days since 2020-03-01", with the zone if the origin has one.
clock_description <- function(clock) {
  zone <- time_zone(clock$origin)
  since <- if (!is.null(clock$origin)) c("since", moment_text(clock$origin), zone[nzchar(zone)])
  paste(c(clock$unit, since), collapse = " ")
}

# As time_text(), for times as the user gave them.
shown_time_text <- function(x) {
  if (is_date(x)) moment_text(x) else if (is_duration(x)) format(x) else time_text(x)
}

time_unit_spellings <- c(
  s = "seconds", sec = "seconds", min = "minutes", h = "hours", hr = "hours", hour = "hours",
  d = "days", day = "days", week = "weeks", month = "months", y = "years", yr = "years",
  year = "years"
)
