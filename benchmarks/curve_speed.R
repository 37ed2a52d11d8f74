# Usage: Rscript curve_speed.R DATA prints the best time of each fit of a 4PL, with no starts.
suppressMessages(library(drc))
options(warn = -1)
plate <- read.table(commandArgs(trailingOnly = TRUE)[1], col.names = c("x", "y"))
for (loss in c("tukey", "median", "mean")) {
  times <- replicate(30, {
    started <- Sys.time()
    drm(y ~ x, data = plate, fct = LL.4(), robust = loss)
    as.numeric(Sys.time() - started, units = "secs")
  })
  cat(loss, min(times), "\n")
}
