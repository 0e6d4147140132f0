# How long reading and writing take, on the installed package and on simulated tables.
#   Rscript tools/bench/reading.R

source(file.path("tools", "bench", "timing.R"))
set.seed(1)
folder <- tempfile()
dir.create(folder)
file <- function(name) file.path(folder, name)

n <- 1e5
series <- data.frame(time = seq_len(n) / 4, N = signif(rlnorm(n), 6), P = signif(rlnorm(n), 6))
dated <- transform(series, time = as.POSIXct("2020-01-01", "UTC") + 600 * seq_len(n))
long <- data.frame(time = rep(seq_len(n / 2), each = 2), species = c("N", "P"), value = series$N)
untidy <- transform(
  series, time = format(dated$time, "%d.%m.%Y %H:%M"),
  N = ifelse(N < 0.2, "<0,2", chartr(".", ",", N))
)
write.csv(series, file("numbers.csv"), row.names = FALSE)
write.csv(dated, file("dates.csv"))
write.csv(long, file("long.csv"), row.names = FALSE)
write.csv2(untidy, file("commas-limits-utf16.csv"), row.names = FALSE, fileEncoding = "UTF-16LE")
writexl::write_xlsx(series, file("numbers.xlsx"))
writexl::write_xlsx(dated, file("dates.xlsx"))
readODS::write_ods(series, file("numbers.ods"))
readODS::write_ods(dated, file("dates.ods"))
for (name in list.files(folder)) {
  report(paste("Read 100,000 rows:", name), function() read_series(file(name)))
}

variables <- paste0("x", 1:500)
from <- sample(500, 2000, replace = TRUE)
to <- (from + sample(499, 2000, replace = TRUE) - 1) %% 500 + 1
factors <- matrix("", 2000, 500, dimnames = list(NULL, variables))
factors[cbind(1:2000, from)] <- "-1"
factors[cbind(1:2000, to)] <- "e"
rates <- sprintf("k%d * x%d * x%d / (1 + x%d)", 1:2000, from, to, from)
model <- process_model(
  setNames(runif(500), variables), c(e = 0.5, setNames(runif(2000), paste0("k", 1:2000))),
  data.frame(rate = rates, factors)
)
for (name in c("model", "model.xlsx", "model.ods")) {
  what <- paste("500 variables, 2,000 processes:", name)
  report(paste("Write", what), function() write_model(model, file(name), overwrite = TRUE))
  report(paste("Build", what), function() stopifnot(identical(read_model(file(name)), model)))
}
unlink(folder, recursive = TRUE)
