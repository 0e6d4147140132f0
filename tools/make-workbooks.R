# Has LibreOffice calculate and save the workbooks in tests/testthat/fixtures/libreoffice, each as
# xlsx, ods and xls. All values but those of the lake are invented.
# Needs soffice: Rscript tools/make-workbooks.R

# A cell is written as it would be typed. "" is empty, "^" is covered by a merged range, and
# "text|2x3" starts a range of two rows and three columns.
cell_xml <- function(cell) {
  if (cell == "^") {
    return("<table:covered-table-cell/>")
  }
  span <- regmatches(cell, regexec("[|]([0-9])x([0-9])$", cell))[[1]]
  cell <- sub("[|].x.$", "", cell)
  value <- if (startsWith(cell, "=")) {
    formula <- gsub("([$]?[A-Z][$]?[0-9]+)(:?)", "[.\\1\\2]", cell)
    sprintf("table:formula='of:%s'", gsub(":][", ":", formula, fixed = TRUE))
  } else if (grepl("^[0-9]{4}-", cell)) {
    sprintf("table:style-name='date' office:value-type='date' office:date-value='%s'", cell)
  } else if (grepl("^-?[0-9.]+$", cell)) {
    sprintf("office:value-type='float' office:value='%s'", cell)
  }
  text <- if (is.null(value) && nzchar(cell)) sprintf("<text:p>%s</text:p>", cell)
  spans <- if (length(span) > 0) {
    sprintf("table:number-rows-spanned='%s' table:number-columns-spanned='%s'", span[2], span[3])
  }
  paste(c("<table:table-cell", value, spans, ">", text, "</table:table-cell>"), collapse = " ")
}

# A row is a string with semicolons between its cells. A row or a sheet whose name starts with "~"
# is hidden.
sheet_xml <- function(name, rows) {
  hidden <- function(x, attribute) if (startsWith(x, "~")) attribute else ""
  rows <- vapply(rows, function(row) {
    cells <- strsplit(paste0(sub("^~", "", row), ";"), ";", fixed = TRUE)[[1]]
    sprintf(
      "<table:table-row %s>%s</table:table-row>", hidden(row, "table:visibility='collapse'"),
      paste(vapply(cells, cell_xml, ""), collapse = "")
    )
  }, "")
  c(
    sprintf(
      "<table:table table:name='%s' %s><table:table-column table:number-columns-repeated='9'/>",
      sub("^~", "", name), hidden(name, "table:style-name='hidden'")
    ),
    rows, "</table:table>"
  )
}

save_workbook <- function(name, sheets, before = NULL, after = NULL) {
  spaces <- c(
    office = "office:1.0", table = "table:1.0", text = "text:1.0", style = "style:1.0",
    number = "datastyle:1.0", of = "of:1.2"
  )
  source <- file.path(tempdir(), paste0(name, ".fods"))
  writeLines(con = source, c(
    "<?xml version=\"1.0\" encoding=\"UTF-8\"?>", "<office:document office:version=\"1.2\"",
    "office:mimetype=\"application/vnd.oasis.opendocument.spreadsheet\"",
    sprintf("xmlns:%s='urn:oasis:names:tc:opendocument:xmlns:%s'", names(spaces), spaces),
    "><office:automatic-styles><number:date-style style:name='day'><number:day/>",
    "<number:text>/</number:text><number:month/><number:text>/</number:text><number:year/>",
    "</number:date-style>",
    "<style:style style:name='date' style:family='table-cell' style:data-style-name='day'/>",
    "<style:style style:name='hidden' style:family='table'>",
    "<style:table-properties table:display='false'/></style:style>",
    "</office:automatic-styles><office:body><office:spreadsheet>", before,
    unlist(Map(sheet_xml, names(sheets), sheets)), after,
    "</office:spreadsheet></office:body></office:document>"
  ))
  for (format in c("xlsx", "ods", "xls")) {
    # R's own library path keeps LibreOffice from finding its libraries.
    status <- system2("soffice", env = "LD_LIBRARY_PATH=", c(
      paste0("-env:UserInstallation=file://", tempdir(), "/profile"), "--headless", "--convert-to",
      format, "--outdir", "tests/testthat/fixtures/libreoffice", shQuote(source)
    ))
    if (status != 0) stop("LibreOffice could not save ", name, " as ", format, ".")
  }
}

named_cell <- function(name, cell) {
  paste0(
    "<table:named-expressions><table:named-range table:name='", name,
    "' table:base-cell-address='", cell, "' table:cell-range-address='", cell,
    "'/></table:named-expressions>"
  )
}

save_workbook(
  "culture",
  list(
    variables = c("State of the culture|1x3;^;^", "name|1x2;^;default", "N|1x2;^;1", "S|1x2;^;10"),
    "~parameters" = c(
      "name;default;unit", "r;=1/(2.5*31);1/d", "~m;=uptake/2;1/d", "k;=B2+B3;1/d",
      "Total;=SUM(B2:B4)"
    ),
    processes = c(
      "Rate|1x4;^;^;^", "name|2x1;rate|2x1;Factors|1x2;^", "^;^;N;S", "growth;r*N*S;1;=-C4",
      "death;m*N;-1|2x1;=-C5", "washout;k*N;^;"
    ),
    counts = c(
      "Counts by day|1x4;^;^;^", "date;a;b;N;tank", "2021-02-27;1;2;=AVERAGE(B3:C3);left|2x1",
      "~2021-02-28;3;4;=AVERAGE(B4:C4);^", "2021-03-01;5;8;=AVERAGE(B5:C5);right",
      "2021-03-02;7;9;=NA();right"
    )
  ),
  after = c(
    named_cell("uptake", "$parameters.$B$2"),
    "<table:database-ranges><table:database-range table:name='__Anonymous_Sheet_DB__3'",
    "table:target-range-address='counts.A2:counts.E6' table:display-filter-buttons='true'/>",
    "</table:database-ranges>"
  )
)

# What a spreadsheet makes of factors that were typed without an apostrophe.
save_workbook(
  "spoilt",
  list(
    variables = c("name;default", "N;1"),
    parameters = c("name;default", "k1;1", "k2;2", "k3;3", "b2;4", "mu;5", "Y;6"),
    processes = c(
      "rate;N", "N;2", "N;=-K1", "N;=-K2", "N;=-K3", "N;=+B2*2", "N;=-mu", "N;=1-EXP(-R2)",
      "N;=-$B$2"
    ),
    counts = c("time;N", "0;1", "1;=1/0")
  )
)

save_workbook(
  "named",
  list(
    variables = c("name;default", "N;=gain*2"), parameters = c("name;default", "gain;0.25"),
    processes = c("rate;N", "N;=-1/gain")
  ),
  after = named_cell("gain", "$parameters.$B$2")
)

save_workbook(
  "dated-1904",
  list(
    variables = c("name;default", "N;0"), processes = c("rate;N", "u;1"),
    forcings = c("Date;u", "2020-02-27;1", "2020-03-01;4", "2020-03-08;4"),
    events = c("variable;action;value;time", "N;add;100;2020-03-02T12:00:00", "N;add;1000;6")
  ),
  before = paste0(
    "<table:calculation-settings><table:null-date table:date-value='1904-01-01'/>",
    "</table:calculation-settings>"
  )
)

# A year of the package's data on Lake Geneva. ?lake_geneva gives their source.
load(file.path("data", "lake_geneva.rda"))
year <- lake_geneva[format(lake_geneva$date, "%Y") == "1987", ]
save_workbook("lake", list(
  variables = c("name;default;unit", "algae;100;mg/m3"),
  parameters = c("name;default;lower;upper", "r;0.01;-1;1", "b;=1/1000;-1;1"),
  processes = c("rate;algae", "(r + b * temperature) * algae;1"),
  forcings = c("Date;temperature", paste(year$date, year$temperature, sep = ";")),
  counts = c(
    "Lake Geneva, by Pelletier and Balvay (INRA) for CIPEL|1x3;^;^", "Date;algae;temperature",
    paste(year$date, year$nano_phytoplankton, year$temperature, sep = ";")
  )
))
