# Rscript rivals.R RIVAL DATA.csv [CHAINS ITERATIONS]: prints the CPU seconds of R's own work,
# without starting R, loading packages or reading the data.
suppressPackageStartupMessages({
  library(sampling)
  library(survival)
  library(mice)
  library(smcfcs)
})
arguments <- commandArgs(trailingOnly = TRUE)
rival <- arguments[1]
if (rival == "versions") {
  packages <- c("smcfcs", "mice", "survival", "sampling")
  versions <- sapply(packages, function(name) format(packageVersion(name)))
  cat(paste0("R ", getRversion()), paste(packages, versions), sep = ", ")
  quit()
}
data <- read.csv(arguments[2], check.names = FALSE)
chains <- as.integer(arguments[3])
iterations <- as.integer(arguments[4])
set.seed(1)

biomarkers <- grep("^x[cb]", names(data), value = TRUE)
terms <- paste(c("z1", "z2", "z3", biomarkers), collapse = " + ")
incomplete <- sapply(data, anyNA)
methods <- ifelse(incomplete, ifelse(startsWith(names(data), "xb"), "logreg", "norm"), "")
if ("z3" %in% names(data)) data$z3 <- factor(data$z3)

rivals <- list(
  smcfcs = function() {
    fraction <- 1 / data$weight[data$event == 0][1]
    data$weight <- 0  # smcfcs derives its weights from the sampling fraction
    predictors <- outer(incomplete, names(data) %in% c("z0", "z1", "z2", "z3", biomarkers)) * 1
    diag(predictors) <- 0
    formula <- paste("Surv(entry, time, event) ~", terms)
    capture.output(smcfcs.casecohort(
      data, formula, fraction, "subcohort", methods, predictors, m = chains, numit = iterations
    ))
  },
  mice = function() {
    for (name in names(data)[methods == "logreg"]) data[[name]] <- factor(data[[name]])
    predictors <- make.predictorMatrix(data)
    predictors[, c("entry", "time", "subcohort", "weight")] <- 0
    imputed <- mice(data, chains, methods, predictors, maxit = iterations, printFlag = FALSE)
    formula <- as.formula(paste("Surv(time, event) ~", terms))
    pool(lapply(complete(imputed, "all"), function(one) coxph(formula, one, weights = weight)))
  },
  coxph = function() residuals(coxph(Surv(time, event) ~ ., data), "dfbetas"),
  samplecube = function() samplecube(as.matrix(data), data$probability, comment = FALSE, method = 2)
)
used <- system.time(suppressWarnings(rivals[[rival]]()))
cat(used[["user.self"]] + used[["sys.self"]])
