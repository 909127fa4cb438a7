# Times gnm on Poisson Lee-Carter. Reads age, year, deaths and exposure for each
# cell; writes the seconds of the best of three fits, and then the deviance.

library(gnm)

numbers <- matrix(scan("stdin", quiet = TRUE), ncol = 4, byrow = TRUE)
cells <- data.frame(
  age = factor(numbers[, 1]),
  year = factor(numbers[, 2]),
  deaths = numbers[, 3],
  exposure = numbers[, 4]
)
model <- deaths ~ -1 + offset(log(exposure)) + age + Mult(age, year)
best <- Inf
# gnm starts from random values.
for (seed in 1:3) {
  set.seed(seed)
  time <- system.time(
    fit <- gnm(model, family = poisson, data = cells, verbose = FALSE)
  )
  stopifnot(fit$converged)
  best <- min(best, time[["elapsed"]])
}
cat(sprintf("%.17g\n", c(best, deviance(fit))))
