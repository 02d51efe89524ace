# coxph and survfit on a synthetic cohort with heavy ties.
library(survival)
source("store.R")
set.seed(1)
n <- 70
d <- data.frame(a = round(rnorm(n), 2), b = rbinom(n, 1, 0.4), c = round(runif(n, 40, 70)),
                stratum = sample(0:2, n, TRUE), weight = round(runif(n, 0.5, 9), 1))
d$time <- pmin(ceiling(rexp(n, 0.2 * exp(0.5 * d$a - 0.5 * d$b))), 9)
d$event <- rbinom(n, 1, 0.7)
d$entry <- floor(runif(n) * d$time)  # often equal to another person's event time
profile <- data.frame(a = 0.5, b = 1, c = 60, stratum = 1)

one_fit <- function(ties, weighted, entry, strata) {
  formula <- as.formula(paste(if (entry) "Surv(entry, time, event)" else "Surv(time, event)",
                              "~ a + b + c", if (strata) "+ strata(stratum)"))
  d$w <- if (weighted) d$weight else 1
  fit <- coxph(formula, d, weights = w, ties = ties, robust = FALSE, model = TRUE,
               eps = 1e-11, toler.chol = 1e-13)
  zero <- basehaz(fit, centered = FALSE)
  curve <- survfit(fit, profile)
  cases <- which(d$event == 1)
  list(
    coefficients = unname(coef(fit)), covariance = unname(fit$var), log_likelihood = fit$loglik[2],
    influence = t(unname(resid(fit, "dfbeta", weighted = TRUE))),
    schoenfeld = t(unname(resid(fit, "schoenfeld", weighted = FALSE))),
    schoenfeld_rows = cases[order(d$stratum[cases] * strata, d$time[cases])] - 1,
    baseline = zero$hazard[diff(c(0, zero$hazard)) != 0 & zero$hazard > 0],
    profile = list(time = curve$time, hazard = curve$cumhaz, std_error = curve$std.err)
  )
}

grid <- expand.grid(ties = c("efron", "breslow"), weighted = 0:1, entry = 0:1, strata = 0:1,
                    stringsAsFactors = FALSE)
fits <- setNames(do.call(Map, c(one_fit, grid)), do.call(paste, grid))

# Stored as whole multiples of 1e-10, which survive JSON.
near <- lapply(c(small = 0.01, large = 1000), function(unit) {
  ticks <- sample(c(0, 1, 90, 7000, 4e5), n, TRUE)
  time <- d$time * unit + ticks * 1e-10
  entry <- d$entry * unit + rev(ticks) * 1e-10
  merged <- aeqSurv(Surv(entry, time, d$event))
  list(unit = unit, ticks = ticks,
       ranks = match(c(merged[, 1:2]), sort(unique(c(merged[, 1:2])))) - 1,
       coefficients = unname(coef(coxph(Surv(entry, time, d$event) ~ d$a + d$b + d$c))))
})
store("cox", list(data = as.list(d), fits = fits, near = near), "survival")
