# Usage: Rscript measured_speed.R DATA prints the best time and the slope of each fit.
suppressMessages(library(mcr))
pairs <- read.table(commandArgs(trailingOnly = TRUE)[1], col.names = c("x", "y"))
fits <- list(
  Deming = function() mcreg(pairs$x, pairs$y, method.reg = "Deming", method.ci = "jackknife"),
  PaBa = function() mcreg(pairs$x, pairs$y, method.reg = "PaBa", method.ci = "analytical")
)
for (name in names(fits)) {
  times <- c()
  while (length(times) < 30 && sum(times) < 2) {
    started <- Sys.time()
    capture.output(found <- fits[[name]]())
    times <- c(times, as.numeric(Sys.time() - started, units = "secs"))
  }
  cat(name, min(times), format(found@para[2, 1], digits = 12), "\n")
}
