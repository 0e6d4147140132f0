# What a user passes is used, or named in a message. Each is said once in a call of an export,
# however many runs or fits that call makes.

# For what was given, is not used, and may well have been meant to change the result.
warn_unused <- function(message, hints = NULL) {
  if (is_first_in_call(message)) warn_trophos("unused", message, hints)
}

# For a choice that was made, or for what is left out and probably does not matter.
inform_trophos <- function(kind, message, hints = NULL) {
  if (is_first_in_call(message)) message_trophos(kind, message, hints)
}

# The same for what workers say, as each knows only of its own task.
each_said_once <- function(code) {
  said <- character()
  muffle_repeat <- function(condition) {
    text <- conditionMessage(condition)
    if (!text %in% said) {
      said <<- c(said, text)
    } else {
      tryInvokeRestart(if (inherits(condition, "warning")) "muffleWarning" else "muffleMessage")
    }
  }
  withCallingHandlers(code, trophos_warning_unused = muffle_repeat, trophos_message = muffle_repeat)
}

# What has been said is kept in the frame of the export, and so ends with its call.
is_first_in_call <- function(message) {
  frame <- sys.frame(entry_frame())
  is_first <- !message %in% frame$.said
  frame$.said <- c(frame$.said, message)
  is_first
}

# For methods that other packages call with arguments of their own, so that these are no error.
warn_of_dots <- function(...) {
  if (...length() > 0) {
    given <- ...names() %||% character(...length())
    known <- method_arguments(sys.function(sys.parent()))
    is_named <- !given %in% c(NA, "")
    warn_unused(
      sprintf("The %s had no effect.", listed(unique(argument_text(given)))),
      unlist(lapply(given[is_named], suggest_name, known))
    )
  }
}

# The names that a method takes after its object.
method_arguments <- function(method) setdiff(names(formals(method))[-1], "...")

argument_text <- function(name) {
  ifelse(name %in% c(NA, ""), "unnamed argument", paste("argument", ticked(name)))
}
