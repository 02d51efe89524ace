# cch, and survey's two-phase raking, on a synthetic cohort with ties and delayed entry.
suppressMessages(library(survey))
source("store.R")
set.seed(2)
n <- 600
d <- data.frame(id = 1:n, z = round(rnorm(n), 2), g = rbinom(n, 1, 0.3))
d$x <- round(0.6 * d$z + rnorm(n), 2)
onset <- ceiling(rexp(n, 0.008 * exp(0.4 * d$z + 0.5 * d$x)))
censoring <- sample(8:20, n, TRUE)
d$time <- pmin(onset, censoring)
d$event <- as.integer(onset <= censoring)
d$entry <- floor(runif(n)^2 * d$time)
d$sub <- rbinom(n, 1, 0.2 + 0.2 * d$g)
d$proxy <- round(d$x + rnorm(n, sd = 0.5), 2)
d$sampled <- d$sub | d$event
summarised <- function(fit) list(estimates = unname(coef(fit)), covariance = unname(fit$var))

fits <- list()
for (entry in 0:1) for (method in c("LinYing", "Prentice", "SelfPrentice", "II.Borgan")) {
  formula <- if (entry) Surv(entry, time, event) ~ z + x else Surv(time, event) ~ z + x
  borgan <- method == "II.Borgan"
  fits[[paste(method, entry)]] <- summarised(cch(
    formula, d[d$sampled, ], subcoh = ~sub, id = ~id, method = method,
    stratum = if (borgan) ~g, cohort.size = if (borgan) table(d$g) else n
  ))
}

predicted <- round(resid(coxph(Surv(entry, time, event) ~ z + proxy, d), "dfbeta"), 6)
d[c("p1", "p2")] <- predicted
raking <- lapply(c(plain = 0, stratified = 1), function(stratified) {
  d$cell <- interaction(d$g * stratified, d$event)
  design <- twophase(list(~1, ~1), strata = list(NULL, ~cell), subset = ~sampled, data = d)
  raked <- calibrate(design, ~cell + p1 + p2, phase = 2, calfun = "raking", epsilon = 1e-12)
  fit <- svycoxph(Surv(entry, time, event) ~ z + x, raked)
  phases <- attr(fit$var, "phases")
  c(summarised(fit), list(start = unname(weights(design)), weights = unname(weights(raked)),
                          phase_one = unname(phases$phase1), phase_two = unname(phases$phase2)))
})

size <- round(rexp(40)^3, 4) + 0.01
store("case_cohort", list(
  data = as.list(d), fits = fits, raking = raking,
  inclusion = list(size = size, total = 15, probabilities = sampling::inclusionprobabilities(size, 15))
), c("survival", "survey", "sampling"))
