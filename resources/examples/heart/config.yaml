# A whole paper's analyses, on a SYNTHETIC cohort.
# Nobody in it is real, and its hazard ratios are no evidence about any exposure.
cohort:
  file: synthetic_cohort.csv
  biomarker_file: synthetic_assays.csv  # the subcohort, and the cases of all three outcomes
  id: id

variables:
  crp: {label: CRP}
  age: {label: Age}
  sex: {label: Sex, level_labels: {F: women, M: men}}
  smoking: {label: Smoking, levels: [never, former, current]}

design:
  expensive: [crp]
  subcohort: in_subcohort

outcomes:
  CHD: {event: chd, time: chd_years}
  Stroke: {event: stroke, time: stroke_years}
  Diabetes: {event: diabetes, time: diabetes_years}

models:
  basic: age + sex + quantiles(crp, 4)
  lifestyle: age + sex + smoking + bmi + quantiles(crp, 4)
  full: age + sex + smoking + bmi + sbp + quantiles(crp, 4)

subgroups: [sex, "cut(age, [60])", smoking]
lags: [2, 5]

main: efficient  # remove this line to lead with multiple imputation
