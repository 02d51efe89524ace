# Tests of trend, nonlinearity and heterogeneity in the whole flchain cohort, on the age scale.
library(survival)
library(splines)
source("store.R")
d <- read.csv("../../resources/examples/flchain/flchain.csv")
d <- d[d$futime > 0, ]
d$exit <- d$age + d$futime / 365.25
d$group <- cut(d$kappa, c(-Inf, quantile(d$kappa, 1:3 / 4), Inf))
d$old <- cut(d$age, c(-Inf, 60, 70, Inf))
fit <- function(terms, data = d) coxph(as.formula(paste("Surv(age, exit, death) ~", terms)), data)
wald <- function(model, names) {
  b <- coef(model)[names]
  statistic <- drop(b %*% solve(vcov(model)[names, names], b))
  list(chisq = statistic, df = length(b), p = pchisq(statistic, length(b), lower.tail = FALSE))
}

trend <- wald(fit("sex + as.integer(group)"), "as.integer(group)")

# The same space as ns(), with the line as a column of its own.
spline <- ns(log(d$lambda), 4)
d$bends <- spline[, 1:3]
curve <- fit("sex + log(lambda) + bends")
stopifnot(abs(curve$loglik[2] - fit("sex + ns(log(lambda), 4)")$loglik[2]) < 1e-6)
nonlinearity <- wald(curve, paste0("bends", 1:3))

# Every term interacts with the subgroup, and each subgroup has its own baseline hazard.
interaction <- function(terms, pattern) {
  model <- fit(terms)
  wald(model, grep(pattern, names(coef(model)), value = TRUE))
}
d$male <- as.integer(d$sex == "M")
d$columns <- model.matrix(~group, d)[, -1]
by_sex <- interaction("columns + columns:male + strata(sex)", ":male")
d$later <- model.matrix(~old, d)[, -1]
d$extra <- do.call(cbind, lapply(1:2, function(k) d$columns * d$later[, k]))
colnames(d$extra) <- 1:6
by_age <- interaction("male + male:later + columns + extra + strata(old)", "^extra")

lagged <- d[d$exit > d$age + 2 + 1e-9, ]
lagged$age <- lagged$age + 2
lag <- fit("sex + group", lagged)

store("hypotheses", list(
  trend = trend, nonlinearity = nonlinearity, by_sex = by_sex, by_age = by_age,
  lag = list(coefficients = unname(coef(lag)), errors = unname(sqrt(diag(vcov(lag))))),
  cases = as.vector(tapply(d$death, d$group, sum)),
  years = as.vector(tapply(d$exit - d$age, d$group, sum))
), "survival")
