# Usage: Rscript mm.R sets FOLDER writes robustbase's regression sets, and prints lmrob's scales.
#        Rscript mm.R time DATA N P prints lmrob's best time and its scale.
suppressMessages(library(robustbase))
options(warn = -1)
arguments <- commandArgs(trailingOnly = TRUE)
set.seed(0)
if (arguments[1] == "time") {
  n <- as.integer(arguments[3]); p <- as.integer(arguments[4])
  data <- matrix(readBin(arguments[2], "double", n * (p + 1)), n)
  X <- data[, 1:p]; y <- data[, p + 1]
  times <- c()
  for (run in 1:5) {
    started <- Sys.time()
    fit <- lmrob.fit(X, y, lmrob.control(cov = "none"))
    times <- c(times, as.numeric(Sys.time() - started, units = "secs"))
  }
  cat(min(times), fit$scale)
} else {
  models <- list(
    aircraft = Y ~ ., airmay = Y ~ ., alcohol = logSolubility ~ ., Animals2 = log(brain) ~ log(body),
    biomassTill = Biomass ~ ., bushfire = V5 ~ ., cloud = CloudPoint ~ ., coleman = Y ~ .,
    condroz = log(Ca) ~ pH, CrohnD = BMI ~ age + sex + treat + country, delivery = delTime ~ .,
    education = Y ~ factor(Region) + X1 + X2 + X3, epilepsy = Ysum ~ Age10 + Base4 * Trt,
    exAM = y ~ x, hbk = Y ~ ., heart = clength ~ ., kootenay = Newgate ~ ., lactic = Y ~ X,
    milk = X8 ~ ., NOxEmissions = LNOx ~ LNOxEm + sqrtWS, pension = Reserves ~ .,
    phosphor = plant ~ ., pilot = Y ~ X, pulpfiber = Y1 ~ X1 + X2 + X3 + X4,
    radarImage = Band.1 ~ Band.2 + Band.3, salinity = Y ~ ., SiegelsEx = y ~ x,
    starsCYG = log.light ~ ., steamUse = Steam ~ ., telef = Calls ~ ., toxicity = toxicity ~ .,
    wagnerGrowth = y ~ ., wood = y ~ .
  )
  for (name in names(models)) {
    data(list = name)
    frame <- model.frame(models[[name]], get(name))
    table <- cbind(model.matrix(attr(frame, "terms"), frame), model.response(frame))
    write.table(table, file.path(arguments[2], name), row.names = FALSE, col.names = FALSE)
    cat(name, format(lmrob(models[[name]], get(name))$scale, digits = 12)[1], "\n")
  }
}
