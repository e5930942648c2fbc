# yaml-language-server: $schema=../../json-schemas/scenario.json
# A yes-or-no endpoint that few reach on placebo, so a small trial is enough.
name: psoriasis
design:
  edition: 2
  name: psoriasis
  planned_size: 56
  arms: [placebo, 2 mg, 5 mg, 10 mg, 20 mg, 40 mg]
  doses: {placebo: 0, 2 mg: 2, 5 mg: 5, 10 mg: 10, 20 mg: 20, 40 mg: 40}
  visits: {week 4: 28, week 8: 56, week 12: 84}
  covariates:
    - {name: x1, type: number, center: 0, scale: 1}
  efficacy: {type: binary, better: higher, noise_sd: 0.45, target: 0.25, visits: [week 4, week 8, week 12]}
  allocation: {method: ts}
truth:
  covariates:
    x1: {distribution: normal, mean: 0, sd: 1}
  efficacy:
    means: {placebo: 0.05, 2 mg: 0.1, 5 mg: 0.2, 10 mg: 0.35, 20 mg: 0.45, 40 mg: 0.5}
    onset: [0.3, 0.7, 1]
    visit_correlation: 0.75
calendar: {per_week: 3}
dropout: 0.05
look_every: 10
