# Samples as they were really drawn: files of the sample alone, and chances of the study's own.
replicates: 500
batch_size: 100

scenarios:
  sample:
    <<: &sizes {cohort_size: 10000, cases: 300, subcohort_size: 600, chains: 5, iterations: 6}
    stress: skewed_quartiles
    sampling: {file: sample}
    analyses: &alone
      case_cohort:
      prentice:
      self_prentice:
      stabilised: {warnings: true}
  sample_strata:
    <<: *sizes
    stress: unequal_strata
    subcohort_size: 300
    sampling: {file: sample}
    analyses:
      <<: *alone
      stabilised: &risk {risk: {times: [10], profiles: {high: {z: 1, x: 1}}}}
  unknown_size:
    <<: *sizes
    stress: age_scale
    sampling: {file: unknown_size}
    analyses: [prentice, self_prentice]
  sample_chances:
    <<: *sizes
    stress: plain
    sampling: {file: sample, chances: {z: 2}, cases: 0.7}
    analyses: {case_cohort: , stabilised: *risk}
  # The oldest are 20 times likelier to be drawn than the youngest.
  by_age:
    <<: *sizes
    stress: age_scale
    sampling: {chances: {entry: 3}}
    analyses: &whole
      case_cohort:
      prentice:
      raking:
      stabilised:
      efficient: {warnings: true}
      mice_influence:
      smcfcs_influence:
  sampled_cases:
    <<: *sizes
    stress: skewed_quartiles
    sampling: {chances: {z: 2}, cases: 0.7}
    analyses: *whole
  # As if by a surrogate of the biomarker that the analyses are not given.
  by_surrogate:
    <<: *sizes
    stress: plain
    sampling: {chances: {x: 2}}
    analyses:
      <<: *whole
      efficient: {<<: *risk, warnings: true}
      normal: {analysis: smcfcs_influence, imputation: {covariate_model: normal}}
  flchain_by_age:
    study: flchain
    subcohort_size: 500
    chains: 5
    iterations: 6
    replicates: 200
    sampling: {chances: {age: 3}}
    analyses: [case_cohort, stabilised, efficient, smcfcs_influence]
