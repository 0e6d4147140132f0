variables <- c("name,default,unit", "N,1500,1/mL", "R,2.5,\u00b5g/mL")
parameters <- c("name,default", "mu,0.5", "h,0.25", "y,1000")
processes <- c("name,rate,N,R", "growth,mu * R / (R + h) * N,1,-1/y", "death,h * N,-0.5,")
culture <- function() {
  process_model(
    data.frame(name = c("N", "R"), default = c(1500, 2.5), unit = c("1/mL", "\u00b5g/mL")),
    c(mu = 0.5, h = 0.25, y = 1000),
    data.frame(
      name = c("growth", "death"), rate = c("mu * R / (R + h) * N", "h * N"), N = c(1, -0.5),
      R = c("-1/y", "")
    )
  )
}
culture_folder <- function(...) {
  tables <- list(variables = variables, parameters = parameters, processes = processes)
  do.call("table_folder", utils::modifyList(tables, list(...)))
}
frame <- function(lines) utils::read.csv(text = lines, check.names = FALSE, encoding = "UTF-8")
tabs <- function(lines) chartr(",", "\t", lines)
end_of <- function(model) unlist(run_model(model, c(0, 5))[2, -(1:2)])

test_that("our tables read alike from folders, files and workbooks", {
  folder <- culture_folder()
  expect_identical(read_model(folder), culture())
  expect_identical(read_model(file.path(folder, "processes.csv")), culture())
  expect_identical(read_model(list.files(folder, full.names = TRUE)), culture())
  untidy <- table_folder(
    Variables = c(
      "My culture", "", " NAME ;Value;Unit;", "N;1.500;1/mL;", ";;;", "R;2,5;\u00b5g/mL;"
    ),
    parameter = c("\"\",\"name\",\"default\"", "1,mu,5e-1", "2,h,0.25", "3,y,\"1,000\""),
    PROCESSES = c(
      "Name;Rate;n;r", "growth;mu * R / (R + h) * N;1;'-1/y", "death;h * N;\u22120,5;NA"
    ),
    counts = c("time,N", "1,2"), extension = "TSV"
  )
  expect_identical(read_model(untidy), culture())
  with_units <- culture_folder(
    parameters = append(parameters, ",per hour", 1), processes = append(processes, ",,(g),-", 1)
  )
  expect_identical(read_model(with_units), culture())
  sheets <- lapply(
    list(variables = variables, parameters = parameters, processes = processes), frame
  )
  for (extension in c("xlsx", "ods")) {
    expect_identical(read_model(workbook_file(sheets, extension)), culture())
    unnamed <- stats::setNames(sheets, paste0("Sheet", 1:3))
    expect_identical(read_model(workbook_file(unnamed, extension)), culture())
  }
})

test_that("each example reads from its folder", {
  for (name in example_model()$name) {
    read <- read_model(system.file("models", name, package = "trophos"))
    expect_identical(run_model(read, 0:2)[-1], run_model(example_model(name), 0:2)[-1])
  }
})

test_that("pasted signs work in expressions, whose names keep their case", {
  pasted <- culture_folder(
    parameters = sub("mu", "\u00b5", parameters),
    processes = sub("-1/y", "\u22121/y", sub("mu [*] ", "\u03bc\u00a0\u00d7 ", processes))
  )
  expect_identical(end_of(read_model(pasted)), end_of(culture()))
  wrong <- culture_folder(processes = c("Title", "", sub("h [*] N", "H * N", processes)))
  expect_error(
    read_model(wrong), "processes.csv, row 5.*Did you mean `h`", class = "trophos_error_model"
  )
  quotient <- read_model(table_folder(
    variables = c("name,default", "x,0"),
    parameters = c("name,default,upper", "n,6,n/a", "a,3,inf"),
    processes = c("rate,x", "1,n/a")
  ))
  expect_close(end_of(quotient), 10)
  expect_identical(quotient$parameters$upper, c(NA, Inf))
})

test_that("pipe tables are told apart by their columns", {
  pipes <- function(lines, edge = "|") {
    rule <- gsub("[^,]+", ":--", lines[1])
    paste0(edge, gsub(",", " | ", append(lines, rule, 1)), " |")
  }
  tight <- c(
    "Prose.", pipes(c(parameters, "max,NA"), ""),
    pipes(sub("h [*] N", "max(h * N)", processes), ""),
    pipes(variables, ""), "More prose.", "x <- a | b"
  )
  expect_identical(end_of(read_model(text_file(tight, "notes.txt"))), end_of(culture()))
  report <- c(
    "```{r}", pipes(c("name,default", "mu,9")), "```", pipes(sub("^N", "`N`", variables)), "",
    pipes(parameters[1:2]), "", pipes(parameters[-2]), "", pipes(c("time,N", "0,1")), "",
    pipes(sub("h [*]", "h \\\\*", processes)), "<!--", pipes(c("rate,N", "1,1")), "-->"
  )
  expect_identical(read_model(text_file(report, "report.Rmd")), culture())
  expect_error(read_model(text_file("No tables.", "a.md")), class = "trophos_error_layout")
})

test_that("rodeo's declarations and equations read as text and as a workbook", {
  declarations <- c(
    "type,name,unit,default", "variable,N,1/mL,1500", "variable,R,g,2.5", "parameter,mu,-,0.5",
    "parameter,h,-,0.25", "parameter,y,-,1E+03", "function,max,-,"
  )
  folder <- table_folder(
    jar_declarations = tabs(declarations), jar_equations = tabs(processes), extension = "txt"
  )
  sheets <- list(declarations = frame(declarations), equations = frame(processes))
  for (path in c(folder, file.path(folder, "jar_equations.txt"), workbook_file(sheets))) {
    expect_identical(end_of(read_model(path)), end_of(culture()))
  }
  text_file(processes, "pond_equations.txt", folder = folder)
  expect_ambiguous(read_model(folder), "path")
  text_file(sub("variable,R", "varaible,R", declarations), "pond_declarations.txt", folder = folder)
  expect_error(read_model(file.path(folder, "pond_equations.txt")), "row 3.*`variable`")
})

test_that("rodeo's code runs over rows, and its placeholders are dropped", {
  funs <- data.frame(name = c(rep("monod", 5), "max", "dummy"), code = c(
    "# limitation", "monod <- function(s, k) {", "  total <- s + k # both", "  return(s / total)",
    "}", "# intrinsic", "dummy <- function() { NULL }"
  ))
  eqns <- frame(processes)
  eqns$rate[1] <- "mu * monod(R, h)\n* max(N, 0)"
  model <- read_model(workbook_file(
    list(vars = frame(variables), pars = frame(parameters), funs = funs, eqns = eqns)
  ))
  expect_identical(model$functions$name, "monod")
  expect_close(end_of(model), end_of(culture()), 1e-9)
})

test_that("what rodeo's folders lack is named, and can be passed in", {
  tables <- list(
    vars = c("name,unit", "c,g"), pars = c("name,unit", "q,1/h", "first,-"),
    funs = c("name,unit", "feed,g"),
    stoi = c("variable,process,expression", "c,flow,1", "c,in,first"),
    pros = c("name,expression", "flow,q * (left(c) - c)", "in,q * (feed(time) - c)")
  )
  folder <- do.call("table_folder", c(lapply(tables, tabs), extension = "txt"))
  error <- expect_error(
    read_model(folder), "`c`, `q` and `first`", class = "trophos_error_incomplete"
  )
  expect_identical(
    error$missing, list(values = c("c", "q", "first"), functions = "feed", boxes = TRUE)
  )
  read <- function(functions = list(feed = function(time) 2)) {
    read_model(folder, list(c = 0, q = 0.7, first = c(1, 0, 0)), functions, boxes = 3)
  }
  # A step passes through tanks in series as a gamma distribution.
  exact <- 2 * stats::pgamma(5, 1:3, 0.7)
  expect_close(end_of(read()), exact)
  expect_close(
    end_of(read(text_file(c("# inflow", "feed <- function(t) {", "2", "}"), "f.R"))), exact
  )
  text_file(c("process\tc", "in\tfirst", "flow\t1"), "stoi.txt", folder = folder)
  expect_close(end_of(read()), exact)
  text_file(c("process\tc", "flwo\t1"), "stoi.txt", folder = folder)
  expect_error(read(), "stoi.txt, row 2.*`flow`", class = "trophos_error_layout")
  expect_error(read_model(culture_folder(), c(m = 1)), "`mu`", class = "trophos_error_name")
  expect_error(read_model(culture_folder(), list(mu = 1:2)), class = "trophos_error_argument")
})

test_that("code in any cell is refused, and nothing runs", {
  mark <- chartr("\\", "/", tempfile())
  code <- sprintf("file.create('%s')", mark)
  for (call in c(code, "system('true')")) {
    folders <- list(
      culture_folder(variables = sub("1500", call, variables)),
      culture_folder(parameters = sub("1000", call, parameters)),
      culture_folder(processes = sub("h [*] N", call, processes)),
      culture_folder(processes = sub("-1/y", call, processes)),
      culture_folder(definitions = c("name,expression", paste0("d,", call))),
      culture_folder(functions = c("name,code", paste0("f,function(x) ", call))),
      culture_folder(funs = c("name,code", "f,f <- function(x) {", paste0("f,", call), "f,}")),
      culture_folder(funs = c("name,code", paste0("max,", call))),
      culture_folder(forcings = c("time,u", paste0("0,", call))),
      culture_folder(events = c("variable,action,value,when", paste0("N,add,1,", call)))
    )
    for (folder in folders) expect_error(read_model(folder), class = "trophos_error_model")
    script <- text_file(c("f <- function(x) x", call), "f.R")
    expect_error(read_model(culture_folder(), functions = script), "may only define functions")
  }
  expect_false(file.exists(mark))
})

test_that("a cell that a spreadsheet has spoilt is reported as that", {
  for (cell in c("02-Jan", "2020-01-02", "1/2/2020", "01.02.2020", "Jan-50")) {
    expect_error(
      read_model(culture_folder(processes = sub("-0.5", cell, processes))),
      "processes.csv, row 3, column `N`: A spreadsheet has turned the cell into the date",
      class = "trophos_error_cell"
    )
  }
  expect_error(
    read_model(culture_folder(processes = sub("-1/y", "#NAME?", processes))), "error #NAME"
  )
  sheets <- lapply(
    list(processes = processes, variables = variables, parameters = parameters), frame
  )
  named <- edited_workbook(workbook_file(sheets), "xl/worksheets/sheet1.xml", function(xml) {
    sub("<c r=\"D2\".*?</c>", "<c r=\"D2\" t=\"e\"><f>-1/y</f><v>#NAME?</v></c>", xml, perl = TRUE)
  })
  expect_error(read_model(named), "row 2, column `R`.*#NAME", class = "trophos_error_cell")
  expect_error(read_model(culture_folder(processes = sub("-0.5", "(0.5)", processes))), "negative")
  sheets$parameters$default <- as.Date("2020-01-02")
  expect_error(read_model(workbook_file(sheets)), "into the date 2020-01-02")
})

test_that("doubtful tables are not passed over in silence", {
  events <- c("variable,action,value,time", "N,add,1,2")
  expect_warning(
    read_model(culture_folder(evnets = events)), "`events`", class = "trophos_warning_layout"
  )
  expect_error(read_model(culture_folder(vars = variables)), "two tables of variables")
  expect_error(read_model(culture_folder(processes = NULL)), "no table of processes")
  expect_error(read_model(culture_folder(processes = c("rate,N", "max(0, N),1"))), "has 3 cells")
  expect_error(read_model(culture_folder(boxes = c("box,mu", "1,2", "3,4"))), "numbers 1 to 2")
  expect_message(
    read_model(culture_folder(processes = sub("^death", "#death", processes))), "row 3"
  )
  thousand <- culture_folder(parameters = c("name;default", "mu;1", "h;1", "y;1,000"))
  expect_ambiguous(read_model(thousand), "decimal")
  expect_identical(read_model(thousand, decimal = ".")$parameters$default[3], 1000)
})

test_that("both places of a name that is declared twice are rows of the file", {
  folder <- withr::local_tempdir()
  writeLines(c("name,default", "N,1"), file.path(folder, "variables.csv"))
  writeLines(c("name,default", "m,1", "m,2"), file.path(folder, "parameters.csv"))
  writeLines(c("rate,N", "m * N,-1"), file.path(folder, "processes.csv"))
  expect_error(read_model(folder), "row 3.*first in .*parameters.csv.*, row 2")
})

test_that("arguments that cannot be used are named", {
  folder <- culture_folder()
  expect_error(read_model(), "`path`", class = "trophos_error_argument")
  expect_error(write_model(read_model(folder)), "`path`", class = "trophos_error_argument")
  for (wrong in list(data.frame(name = "g"), data.frame(a = 1), list(g = NA), c(g = ""))) {
    expect_error(read_model(folder, functions = wrong), "`code`", class = "trophos_error_argument")
  }
  nameless <- table_folder(variables = c("name,default", ",1"), processes = c("rate,N", "1,1"))
  expect_error(read_model(nameless), "A name is missing", class = "trophos_error_model")
  book <- libreoffice_file("culture", "xlsx")
  expect_error(read_model(c(book, book)), "one workbook", class = "trophos_error_argument")
})
