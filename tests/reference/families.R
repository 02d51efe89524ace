# Each covariate family's maximum likelihood fit to synthetic data.
source("store.R")
set.seed(3)
n <- 250
d <- data.frame(a = round(rnorm(n), 2), b = rbinom(n, 1, 0.5))
linear <- 0.6 * d$a - 0.5 * d$b
d$continuous <- round(1 + linear + rnorm(n), 2)
d$binary <- rbinom(n, 1, plogis(linear))
d$categorical <- max.col(outer(linear, c(0, 1, -1)) - log(rexp(3 * n))) - 1
d$ordinal <- findInterval(linear + rlogis(n), c(-1.5, 0, 1))
d$count <- rnbinom(n, size = 3, mu = exp(0.5 + 0.5 * linear))
summarised <- function(estimates, fit, ...) {
  list(estimates = unname(c(estimates)), covariance = unname(vcov(fit)), ...)
}

normal <- lm(continuous ~ a + b, d)
logistic <- glm(binary ~ a + b, binomial, d, epsilon = 1e-14)
multinomial <- nnet::multinom(categorical ~ a + b, d, trace = FALSE, reltol = 1e-15, Hess = TRUE)
ordinal <- MASS::polr(factor(ordinal) ~ a + b, d, Hess = TRUE, control = list(reltol = 1e-15))
count <- MASS::glm.nb(count ~ a + b, d, epsilon = 1e-12)
store("families", list(
  data = as.list(d),
  continuous = summarised(coef(normal), normal, sd = sigma(normal)),
  binary = summarised(coef(logistic), logistic),
  categorical = summarised(t(coef(multinomial)), multinomial),
  ordinal = summarised(coef(ordinal), ordinal, thresholds = unname(ordinal$zeta)),
  count = summarised(coef(count), count, size = count$theta)
), c("MASS", "nnet"))
