# The usual scan: a weighted coxph with a robust variance for each marker of a case-cohort sample.
library(survival)
sample <- read.csv(commandArgs(TRUE)[1])
markers <- grep("^m[0-9]", names(sample), value = TRUE)
people <- sample[setdiff(names(sample), markers)]
formula <- reformulate(c("x", grep("^z", names(people), value = TRUE)), quote(Surv(time, event)))

used <- system.time(z <- sapply(markers, function(marker) {
  people$x <- sample[[marker]]
  own <- people[!is.na(people$x), ]
  cases <- own$event == 1
  own$w <- ifelse(cases, sum(people$event) / sum(cases), own$non_cases / sum(!cases))
  fit <- coxph(formula, own, weights = w, robust = TRUE)
  coef(fit)[[1]] / sqrt(vcov(fit)[1, 1])
}))
versions <- paste0("R ", getRversion(), ", survival ", packageVersion("survival"))
found <- list(seconds = used[["user.self"]] + used[["sys.self"]], z = unname(z), versions = versions)
cat(jsonlite::toJSON(found, auto_unbox = TRUE, digits = NA))
