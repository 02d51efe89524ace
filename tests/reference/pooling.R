# mice's pooling and mitml's D1, on made-up estimates of three terms.
source("store.R")
set.seed(4)

one_pooling <- function(chains, spread, complete_df) {
  estimates <- matrix(round(c(0.3, -0.2, 0.1) + rnorm(3 * chains, sd = spread), 4), 3)
  within <- replicate(chains, round(crossprod(matrix(rnorm(60, sd = 0.03), 20)), 6))
  terms <- lapply(1:3, function(j) {
    mice::pool.scalar(estimates[j, ], within[j, j, ], n = complete_df + 3, k = 3)
  })
  field <- function(name) sapply(terms, `[[`, name)
  joint <- function(df) {
    test <- mitml::testConstraints(qhat = `rownames<-`(estimates, letters[1:3]), uhat = within,
                                   constraints = letters[1:3], method = "D1", df.com = df)$test
    list(statistic = test[, "F.value"], df = test[, "df2"], p_value = test[, "P(>F)"])
  }
  list(chains = t(estimates), within = apply(within, 1:2, mean), complete_df = complete_df,
       estimates = field("qbar"), variances = field("t"), df = field("df"), fmi = field("fmi"),
       d1 = joint(if (chains > 2) complete_df))
}

store("pooling", list(
  typical = one_pooling(20, 0.08, 300), few_events = one_pooling(5, 0.1, 25),
  much_missing = one_pooling(10, 0.3, 100), two_chains = one_pooling(2, 0.1, 500)
), c("mice", "mitml"))
