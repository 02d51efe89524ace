# A whole paper's analyses, on a SYNTHETIC cohort.
# Nobody in it is real, and its hazard ratios are no evidence about any exposure.
cohort:
  file: synthetic_heart.csv
  biomarker_file: synthetic_heart_assays.csv  # the subcohort, and the cases of all three outcomes
  id: id
  origin: enrolled

variables:
  crp: {label: CRP}
  age: {label: Age}
  sex: {label: Sex, level_labels: {F: women, M: men}}
  smoking: {label: Smoking, levels: [never, former, current]}

design:
  expensive: [crp]
  subcohort: in_subcohort

outcomes:
  CHD: {event: chd, time: chd_date}
  Stroke: {event: stroke, time: stroke_date}
  Diabetes: {event: diabetes, time: diabetes_date}

models:
  basic: age + sex + quantiles(crp, 4)
  lifestyle: age + sex + smoking + bmi + quantiles(crp, 4)
  spline: age + sex + smoking + bmi + sbp + ns(log(crp), 3)
  full: age + sex + smoking + bmi + sbp + quantiles(crp, 4)

subgroups: [sex, "cut(age, [60])", smoking]
lags: [2, 5]

scan:
  markers: ["prot_*"]  # each in turn, added to every model
  term: scale(log(marker))

main: augmented  # remove this line to lead with multiple imputation
