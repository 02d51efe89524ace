# A quick pass through every part of the machinery. Its replicates are too few to judge a method.
replicates: 6
batch_size: 6

scenarios:
  plain:
    paper_table: plain
    chains: 3
    iterations: 5
    analyses:
      full_cohort:
      case_cohort:
      mice_all: {replicates: 2}
      mice_random:
      mice_influence:
      smcfcs_all: {replicates: 2}
      smcfcs_random:
      smcfcs_influence:
        sensitivity: true
        risk: {times: [10], profiles: {high: {z1: 2}}}
  nwtco:
    study: nwtco
    subcohort_size: 300
    chains: 3
    iterations: 5
    analyses:
      case_cohort:
      smcfcs_influence:
      smcfcs_design: {analysis: smcfcs_influence, pooling: {variance: design}}
