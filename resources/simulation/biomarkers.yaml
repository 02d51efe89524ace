# A hundred biomarkers, most with no effect. Each replicate gives a hundred intervals, so few
# replicates measure their mean coverage well.
replicates: 20
batch_size: 5

analyses:
  full_cohort:
  case_cohort:
  mice_influence:
  smcfcs_influence:
  corrected: {analysis: smcfcs_influence, imputation: {bias_correction: true}}

scenarios:
  hundred:
    cohort_size: 50000
    cases: 2000
    subcohort_size: 2000
    supersample_size: 6000
    continuous: 80
    binary: 20
    correlation: 0.3
    chains: 5
    iterations: 10
