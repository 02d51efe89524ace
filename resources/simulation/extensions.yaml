# The opt-in settings, one at a time beside the paper's method: in the paper's design, under wrong
# covariate models, and on two real cohorts.
replicates: 500

analyses:
  full_cohort:
  case_cohort:
  raking:
  mice_influence: {sensitivity: true}
  mice_measured: {analysis: mice_influence, imputation: {fit_on: measured}}
  smcfcs_influence: {sensitivity: true}
  smcfcs_ipw: {analysis: smcfcs_influence, supersample: {weights: inverse_probability}}
  smcfcs_full_model: {analysis: smcfcs_influence, supersample: {full_model_calibration: true}}
  smcfcs_design: {analysis: smcfcs_influence, pooling: {variance: design}}
  smcfcs_corrected: {analysis: smcfcs_influence, imputation: {bias_correction: true}}
  smcfcs_measured: {analysis: smcfcs_influence, imputation: {fit_on: measured, iterations: 40}}

scenarios:
  plain:
  interaction: {interaction: true}
  stratified: {stratified: true}
  skewed: {skewness: 2}
  nonlinear: {nonlinearity: 0.2}
  nwtco: {study: nwtco, subcohort_size: 300, supersample_size: 900, chains: 10}
  flchain: {study: flchain, subcohort_size: 300, supersample_size: 900, chains: 10}
  risk:
    analyses:
      smcfcs_influence:
        risk:
          times: [5, 10]
          profiles: {reference: {z1: 0}, high: {z1: 2, z2: 1, xc1: 1}}
