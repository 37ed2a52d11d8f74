# Usage: Rscript screens.R DATA LOSS fits a 4PL to each compound, with its intervals.
# It prints the seconds that the loop took, and how many fits failed.
suppressMessages(library(drc))
options(warn = -1)
arguments <- commandArgs(trailingOnly = TRUE)
screen <- read.csv(arguments[1])
failed <- 0
took <- system.time(for (one in split(screen, screen$compound)) {
  found <- try(confint(drm(y ~ dose, data = one, fct = LL.4(), robust = arguments[2])), silent = TRUE)
  failed <- failed + inherits(found, "try-error")
})
cat(took[["elapsed"]], failed, "\n")
