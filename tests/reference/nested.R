# Nested case-control samples of the flchain and nwtco cohorts, drawn and analysed without Python.
library(survival)
library(smcfcs)
source("store.R")
set.seed(1)
exactly <- coxph.control(eps = 1e-11, toler.chol = 1e-13)
fitted <- function(fit) list(coefficients = unname(coef(fit)), covariance = unname(vcov(fit)))

# Each element of `groups` holds the cases of one set. `missed` is Samuelsen's product.
draw <- function(cohort, groups, controls, matches) {
  missed <- rep(1, nrow(cohort))
  sets <- lapply(seq_along(groups), function(k) {
    cases <- groups[[k]]
    time <- cohort$exit[cases[1]]
    others <- setdiff(which(cohort$entry < time & cohort$exit >= time & matches(cases[1])), cases)
    drawn <- others[sample.int(length(others), min(controls * length(cases), length(others)))]
    missed[others] <<- missed[others] * (1 - length(drawn) / length(others))
    data.frame(row = c(cases, drawn), set = k, case = rep(1:0, c(length(cases), length(drawn))),
               at_risk = length(others) + length(cases))
  })
  list(places = do.call(rbind, sets), chance = ifelse(cohort$event, 1, 1 - missed))
}

analyse <- function(cohort, sample, conditional, weighted, kept = TRUE) {
  cohort$chance <- sample$chance
  cohort$kept <- kept
  places <- subset(cbind(sample$places, cohort[sample$places$row, ]), kept)
  people <- subset(cohort[unique(sample$places$row), ], kept)
  environment(weighted) <- environment()
  list(
    conditional = fitted(clogit(conditional, places, method = "exact", control = exactly)),
    samuelsen = fitted(coxph(
      weighted, people, weights = 1 / chance, cluster = seq_along(chance), control = exactly
    ))
  )
}
places <- function(sample) as.list(sample$places[c("row", "set", "case")])

# Respiratory deaths on the age scale: two controls of the case's sex, within 3 years at entry.
light <- read.csv("../../resources/examples/flchain/flchain.csv")
light <- transform(light, entry = age, exit = exit.age, event = chapter %in% "Respiratory")
light <- subset(light, exit > entry)
close <- draw(light, as.list(which(light$event)), 2, function(case) {
  light$sex == light$sex[case] & abs(light$age - light$age[case]) <= 3
})
of_light <- function(...) analyse(
  light, close, case ~ log(kappa) + sample.yr + strata(set),
  Surv(entry, exit, event) ~ log(kappa) + sample.yr + age + strata(sex), ...
)

# Relapses by month: those of one month and study share a set, in fives at most.
wilms <- transform(nwtco, entry = 0, exit = ceiling(edrel / 30), event = rel == 1, age = age / 12)
cases <- which(wilms$event)
month <- paste(wilms$exit, wilms$study)[cases]
groups <- split(cases, paste(month, ave(cases, month, FUN = seq_along) %/% 5))
tied <- draw(wilms, groups, 1, function(case) wilms$study == wilms$study[case])

# One unmatched control for each relapse. Histology is imputed for everyone else by smcfcs, and
# by smcfcs.nestedcc, which sees only the sets, where the assay of every fourth child failed.
days <- transform(wilms, exit = edrel, histol = histol - 1, stage = factor(stage))
plain <- draw(days, as.list(cases), 1, function(case) TRUE)
pooled <- function(imputed, fit) {
  fits <- lapply(imputed$impDatasets, fit)
  estimates <- unname(sapply(fits, coef))
  within <- unname(rowMeans(sapply(fits, function(one) diag(vcov(one)))))
  between <- apply(estimates, 1, var)
  list(estimates = rowMeans(estimates), errors = sqrt(within + (1 + 1 / length(fits)) * between),
       noise = sqrt(between / length(fits)))
}
whole <- days[c("exit", "rel", "stage", "age", "histol")]
whole$histol[-plain$places$row] <- NA
model <- Surv(exit, rel) ~ stage + age + histol
invisible(capture.output(
  imputed <- smcfcs(whole, "coxph", deparse(model), c("", "", "", "", "logreg"), m = 10,
                    numit = 40)  # it starts from the cases' values, and leaves them slowly
))
sets <- cbind(plain$places[-1], days[plain$places$row, c("exit", "rel", "stage", "age", "histol")])
sets$histol[days$seqno[plain$places$row] %% 4 == 0] <- NA
sets$exit <- days$exit[cases][sets$set]
invisible(capture.output(within_sets <- smcfcs.nestedcc(
  sets, "Surv(exit, case) ~ stage + age + histol + strata(set)", "set", "rel", "at_risk",
  c(rep("", 7), "logreg"), m = 10, numit = 5,
  predictorMatrix = rbind(matrix(0, 7, 8), c(0, 0, 0, 0, 0, 1, 1, 0))
)))

store("nested", list(
  light = c(places(close), of_light()),
  light_without_1995 = of_light(kept = light$sample.yr > 1995),
  tied = c(places(tied), analyse(
    wilms, tied, case ~ factor(stage) + age + histol + strata(set),
    Surv(exit, event) ~ factor(stage) + age + histol + strata(study)
  )),
  plain = c(places(plain), list(
    smcfcs = pooled(imputed, function(d) coxph(model, d)),
    nestedcc = pooled(within_sets, function(d) clogit(case ~ stage + age + histol + strata(set), d))
  ))
), c("survival", "smcfcs"))
