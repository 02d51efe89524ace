# Repeated subcohorts from two complete real cohorts, each compared with its full-cohort fit: the
# paper's analyses, then the opt-in settings.
replicates: 500

analyses: &analyses
  case_cohort:
  mice_all: {replicates: 250}
  mice_random:
  mice_influence:
  smcfcs_all: {replicates: 250}
  smcfcs_random:
  smcfcs_influence: {sensitivity: true}
  raking:
  mice_measured: {analysis: mice_influence, imputation: {fit_on: measured}}
  design: &design {analysis: smcfcs_influence, pooling: {variance: design}}
  inverse_probability:
    analysis: smcfcs_influence
    supersample: {weights: inverse_probability}
    pooling: {variance: design}
  full_model:
    analysis: smcfcs_influence
    supersample: {full_model_calibration: true}
    pooling: {variance: design}
  corrected:
    analysis: smcfcs_influence
    imputation: {bias_correction: true}
    pooling: {variance: design}
  measured:
    analysis: smcfcs_influence
    imputation: {fit_on: measured, iterations: 20}
    pooling: {variance: design}

scenarios:
  nwtco: &sizes
    study: nwtco
    subcohort_size: 300
    supersample_size: 900
    chains: 5
    iterations: 10
    analyses:
      <<: *analyses
      design:
        <<: *design
        risk: {times: [1095], profiles: {high: {stage: 4, age: 3, histol: 2}}}
  flchain:
    <<: *sizes
    study: flchain
    analyses:
      <<: *analyses
      design:
        <<: *design
        risk:
          times: [3650]
          profiles: {high: {age: 75, sex: M, creatinine: 1.1, kappa: 2, lambda: 2}}
