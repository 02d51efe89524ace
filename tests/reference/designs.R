# Samples of a synthetic cohort, with ties and delayed entry, by cch, survey and coxph.
suppressMessages(library(survey))
source("store.R")
set.seed(15)
n <- 900
d <- data.frame(id = 1:n, z = round(rnorm(n), 2), g = rbinom(n, 1, 0.3))
d$x <- round(0.6 * d$z + rnorm(n), 2)
onset <- ceiling(rexp(n, 0.008 * exp(0.4 * d$z + 0.5 * d$x)))
censoring <- sample(8:20, n, TRUE)
d$time <- pmin(onset, censoring)
d$event <- as.integer(onset <= censoring)
d$entry <- floor(runif(n)^2 * d$time)
d$simple <- rbinom(n, 1, 0.25)
d$layered <- rbinom(n, 1, 0.15 + 0.3 * d$g)
d$p <- round(plogis(-1 + 0.8 * d$z), 3)
d$unequal <- rbinom(n, 1, d$p)
d$p_all <- ifelse(d$event == 1, ifelse(d$z > 0, 0.5, 0.9), d$p)
d$thinned <- rbinom(n, 1, d$p_all)
formula <- Surv(entry, time, event) ~ z + x
summarised <- function(fit) list(estimates = unname(coef(fit)), covariance = unname(fit$var))
sample_of <- function(column) transform(d, sub = d[[column]])[d[[column]] | d$event, ]

fits <- list()
for (method in c("LinYing", "Prentice", "SelfPrentice"))
  fits[[method]] <- summarised(cch(formula, sample_of("simple"), ~sub, ~id, cohort.size = n, method = method))
for (method in c("I.Borgan", "II.Borgan"))
  fits[[method]] <- summarised(cch(formula, sample_of("layered"), ~sub, ~id, ~g, table(d$g), method))

# Prentice's risk sets: a case outside the subcohort enters just before its event.
late <- function(s) transform(s, entry = ifelse(sub == 1, entry, time - 0.01))
fits$robust <- summarised(coxph(update(formula, ~ . + strata(g)), late(sample_of("layered")), robust = TRUE, id = id))
s <- late(sample_of("layered"))
s$w <- as.vector(table(d$g) / table(d$g[d$layered == 1]))[s$g + 1]
fits$stratified_prentice <- summarised(coxph(update(formula, ~ . + offset(log(w))), s))
s <- late(sample_of("unequal"))
fits$unequal_prentice <- summarised(coxph(update(formula, ~ . + offset(-log(p))), s, robust = TRUE, id = id))

# Independent draws in the second phase.
by_survey <- function(chance, drawn) {
  s <- transform(d, chance = chance)[drawn, ]
  fit <- svycoxph(formula, svydesign(~1, probs = ~chance, data = s))
  c(summarised(fit), list(people = nrow(s)))
}
fits$unequal <- by_survey(ifelse(d$event == 1, 1, d$p), d$unequal | d$event)
fits$thinned <- by_survey(d$p_all, d$thinned == 1)
store("designs", list(data = as.list(d), fits = fits), c("survival", "survey"))
