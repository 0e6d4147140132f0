# The page's HTML. Users' text only ever goes in as a child or an attribute of a tag, where it is
# escaped, and never into an id or a script.
explorer_page <- function(subject, log) {
  tags <- shiny::tags
  asset <- function(file) system.file("explore", file, package = "trophos")
  title <- shortened(subject$source, 70)
  shiny::fluidPage(
    lang = "en",
    tags$head(tags$title(title), shiny::includeCSS(asset("page.css"))),
    tags$h1(title),
    tags$div(
      class = "explorer",
      tags$aside(
        slider_group(subject, "parameter", "Parameters"),
        slider_group(subject, "initial", "Initial values"),
        tags$button(id = "reset", type = "button", class = "btn btn-default", "Reset the sliders")
      ),
      tags$main(
        view_controls(subject, log),
        tags$div(role = "status", shiny::textOutput("notes")),
        tags$div(
          class = "plots", tags$div(shiny::plotOutput("series_plot", height = "500px")),
          if (has_plane(subject)) plane_panel(subject)
        ),
        tags$h2("R code for this view"),
        shiny::verbatimTextOutput("code")
      )
    ),
    shiny::includeScript(asset("page.js"))
  )
}

has_plane <- function(subject) {
  is.null(subject$trials) && length(compiled(subject$model)$variables) > 1
}

slider_group <- function(subject, kind, heading) {
  rows <- which(subject$sliders$kind == kind)
  if (length(rows) > 0) {
    shiny::tagList(shiny::tags$h2(heading), lapply(rows, slider_tag, subject$sliders))
  }
}

# Shiny's own slider has no log scale, and waits 250 ms before it reports. page.js works this one.
slider_tag <- function(k, sliders) {
  tags <- shiny::tags
  slider <- sliders[k, ]
  id <- paste0("value-", k)
  tags$div(
    class = "slider", "data-row" = k, "data-name" = slider$name,
    "data-from" = number_text(slider$from), "data-to" = number_text(slider$to),
    "data-scale" = if (slider$is_log) "log" else "linear",
    tags$label("for" = id, with_unit(slider$name, slider$unit)),
    tags$input(id = id, class = "number", autocomplete = "off", spellcheck = "false"),
    tags$input(type = "range", min = 0, max = 400, "aria-label" = slider$name),
    if (!is.na(slider$description)) tags$small(slider$description)
  )
}

view_controls <- function(subject, log) {
  observed <- subject$fit$inputs$observed
  end <- if (length(subject$series) == 1) subject$series[[1]]$end else NA
  shiny::tags$div(
    class = "controls",
    if (length(subject$series) > 1) menu_tag("series", observed$by, observed$labels),
    if (is.null(subject$trials)) shiny::numericInput("end", "End time", end),
    shiny::checkboxInput("log", "Log scales", log)
  )
}

plane_panel <- function(subject) {
  compiled <- compiled(subject$model)
  axes <- match(default_axes(compiled), compiled$variables)
  shiny::tags$div(
    class = "plane",
    shiny::plotOutput("plane_plot", height = "500px", click = "click"),
    shiny::tags$div(
      class = "controls",
      menu_tag("across", "Across", compiled$variables, axes[1]),
      menu_tag("up", "Up", compiled$variables, axes[2]),
      shiny::actionButton("clear", "Clear the clicks")
    ),
    shiny::tags$small(
      "Click in the plane to start a trajectory there.",
      if (!is.null(subject$fit)) "The grey dots are the data."
    )
  )
}

# A menu that reports the position of the choice.
menu_tag <- function(id, label, choices, selected = 1) {
  tags <- shiny::tags
  options <- lapply(seq_along(choices), function(k) {
    tags$option(value = k, selected = if (k == selected) NA, as.character(choices[k]))
  })
  tags$div(
    class = "form-group", tags$label("for" = id, label),
    tags$select(id = id, class = "form-control", options)
  )
}
