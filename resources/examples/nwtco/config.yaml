# Relapse of Wilms tumour in 4,028 children: real data, see README.md.
# Central histology is known for everyone, so the mask hides it outside the case-cohort sample
# and the estimates can be set beside those of the full cohort.
seed: 1

cohort:
  file: nwtco.csv
  id: seqno
  time: edrel             # days
  event: rel

variables:
  stage: {type: categorical}
  histol: {type: binary}  # central laboratory: 1 favourable, 2 unfavourable
  instit: {type: binary}  # the local hospital's reading

design:
  expensive: [histol]
  subcohort: in.subcohort
  mask: true

model:
  formula: stage + age + histol

supersample:
  size: 1000

imputation:
  auxiliary: [instit]

compare: [full_cohort]
