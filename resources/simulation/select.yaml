# The draw of `supercohort select` beside a random subcohort with as many non-cases. To save time,
# imputation runs 5 chains of 10 iterations, on fewer replicates.
replicates: 500
batch_size: 100
analyses: [efficient, augmented]

scenarios:
  paper_random:
  paper_select:
    sampling: &select {select: true}
    analyses:
      case_cohort:
      stabilised:
      efficient:
      augmented:
      smcfcs_influence: {imputation: &short {chains: 5, iterations: 10}, replicates: 200}
      normal:
        analysis: smcfcs_influence
        imputation: {<<: *short, covariate_model: normal}
        replicates: 200

  nwtco_random: &nwtco {study: nwtco, subcohort_size: 300, supersample_size: 900}
  nwtco_select:
    <<: *nwtco
    sampling: *select
    analyses: &fewer
      case_cohort:
      efficient:
      augmented:
      smcfcs_influence: {imputation: *short, replicates: 100}
      normal:
        analysis: smcfcs_influence
        imputation: {<<: *short, covariate_model: normal}
        replicates: 100
  flchain_random: &flchain {<<: *nwtco, study: flchain}
  flchain_select: {<<: *flchain, sampling: *select, analyses: *fewer}
  aarp_random: &aarp {study: aarp, subcohort_size: 1000, replicates: 50, batch_size: 25}
  aarp_select: {<<: *aarp, sampling: *select}

  # A sample drawn for respiratory deaths serves a later study of deaths from cancer.
  other_random: &other
    <<: *flchain
    settings: {cohort: {event_value: Neoplasms}}
    sampling: {made_for: &respiratory {event_value: Respiratory}}
  other_select: {<<: *other, sampling: {select: true, made_for: *respiratory}}

  # The chances follow exit times. Here those depend on the biomarker, or entry does.
  competing_death: &stress
    stress: competing_death
    competing: true
    cohort_size: 10000
    replicates: 200
    sampling: *select
    analyses: *fewer
  age_scale: {<<: *stress, stress: age_scale, competing: false}
