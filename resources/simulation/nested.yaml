# Nested case-control samples of 8,000 people with about 300 cases.
replicates: 500
batch_size: 100

analyses:
  conditional:
  samuelsen:
  stabilised:
  efficient:
  smcfcs_influence:

scenarios:
  one_control:
    <<: &sizes {cohort_size: 8000, cases: 300, chains: 5, iterations: 6}
    stress: plain
    sampling: {nested: {controls: 1}}
    analyses:
      conditional:
      samuelsen: &risk {risk: {times: [10], profiles: {high: {z: 1, x: 1}}}}
      stabilised: *risk
      efficient: *risk
      smcfcs_influence: *risk
      mice_influence:
      raking:
  # The biomarker is skewed, and enters the model in quartile groups. The formula leaves out `old`.
  four_controls:
    <<: *sizes
    stress: skewed_quartiles
    sampling: {nested: {controls: 4, matched_on: [male, old]}}
  # The formula leaves out the age at entry, which the biomarker rises with.
  age_scale:
    <<: *sizes
    stress: age_scale
    sampling: {nested: {controls: 2, matched_on: [male], within: {entry: 2}}}
  # The biomarker shortens follow-up, and with it the chance of being a control.
  informative_exit:
    <<: *sizes
    stress: competing_death
    competing: true
    sampling: {nested: {controls: 2}}
  # A caliper of a tenth of an SD on a strong risk factor.
  close_caliper:
    <<: *sizes
    stress: skewed_linear
    sampling: {nested: {controls: 1, matched_on: [male], within: {z: 0.1}}}
  # A real cohort. The truth is its full-cohort fit.
  flchain:
    study: flchain
    chains: 5
    iterations: 6
    replicates: 200
    sampling: {nested: {controls: 1, matched_on: [sex], within: {age: 5}}}
