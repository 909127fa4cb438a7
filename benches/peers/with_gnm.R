# Times gnm on Poisson Lee-Carter. Reads age, year, deaths and exposure for each
# cell; writes the seconds of the fit, and then the deviance.

library(gnm)

numbers <- matrix(scan("stdin", quiet = TRUE), ncol = 4, byrow = TRUE)
cells <- data.frame(
  age = factor(numbers[, 1]),
  year = factor(numbers[, 2]),
  deaths = numbers[, 3],
  exposure = numbers[, 4]
)
model <- deaths ~ -1 + offset(log(exposure)) + age + Mult(age, year)
# gnm starts from random values.
set.seed(1)
time <- system.time(
  fit <- gnm(model, family = poisson, data = cells, verbose = FALSE)
)
stopifnot(fit$converged)
cat(sprintf("%.17g\n", c(time[["elapsed"]], deviance(fit))))
