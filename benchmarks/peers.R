# Usage: Rscript peers.R DATA N P METHOD. Prints the best time, the threshold and the coefficients.
suppressMessages({ library(MASS); library(quantreg) })
arguments <- commandArgs(trailingOnly = TRUE)
n <- as.integer(arguments[2]); p <- as.integer(arguments[3]); method <- arguments[4]
data <- matrix(readBin(arguments[1], "double", n * (p + 1)), n)
X <- data[, 1:p, drop = FALSE]; y <- data[, p + 1]
work <- switch(method,
  rlm = function() rlm(X, y),
  conquer = function() list(coefficients = conquer::conquer(X, y)$coeff[-1]),
  function() rq.fit(X, y, method = method))
set.seed(0)
times <- c()
while (length(times) < 50 && (sum(times) < 1.5 || (length(times) < 3 && times[1] < 5))) {
  started <- Sys.time()
  fit <- suppressWarnings(work())
  times <- c(times, as.numeric(Sys.time() - started, units = "secs"))
}
cat(format(c(min(times), if (method == "rlm") 1.345 * fit$s else 0, coef(fit)), digits = 17))
