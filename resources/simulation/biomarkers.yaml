# A hundred biomarkers, most with no effect.
replicates: 100
batch_size: 2
analyses: [full_cohort, case_cohort, mice_influence, smcfcs_influence]

scenarios:
  hundred:
    cohort_size: 50000
    cases: 2000
    subcohort_size: 2000
    supersample_size: 6000
    continuous: 80
    binary: 20
    correlation: 0.3
