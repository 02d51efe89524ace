# Repeated subcohorts from two complete real cohorts, each compared with its full-cohort fit.
replicates: 500

analyses:
  case_cohort:
  raking:
  mice_all: {replicates: 250}
  mice_random:
  mice_influence:
  smcfcs_all: {replicates: 250}
  smcfcs_random:
  smcfcs_influence:

scenarios:
  nwtco: {study: nwtco, subcohort_size: 300, supersample_size: 900, chains: 10}
  flchain: {study: flchain, subcohort_size: 300, supersample_size: 900, chains: 10}
