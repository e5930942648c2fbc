# yaml-language-server: $schema=../../json-schemas/scenario.json
# Five doses and a 24-week endpoint, so most participants are in before any final result is.
# The top dose works best, but its harm is past the safety margin. Means are in noise sds.
name: hair-loss
design:
  edition: 2
  name: hair-loss
  planned_size: 119
  arms: [placebo, 10 mg, 30 mg, 50 mg, 60 mg, 75 mg]
  doses: {placebo: 0, 10 mg: 10, 30 mg: 30, 50 mg: 50, 60 mg: 60, 75 mg: 75}
  visits: {week 4: 28, week 8: 56, week 12: 84, week 24: 168}
  covariates:
    - {name: x1, type: number, center: 0, scale: 1}
  efficacy: {better: higher, range: [-2, 2], noise_sd: 1, target: 0.4, visits: [week 4, week 8, week 12, week 24]}
  safety: {better: higher, range: [-2, 2], noise_sd: 1, margin: 0.5, visits: [week 4, week 8, week 12, week 24]}
truth:
  covariates:
    x1: {distribution: normal, mean: 0, sd: 1}
  efficacy:
    means: {placebo: 0 + 0.4*x1, 10 mg: 0 + 0.4*x1, 30 mg: 0.43 + 0.4*x1, 50 mg: 0.61 + 0.4*x1, 60 mg: 0.61 + 0.4*x1, 75 mg: 0.71 + 0.4*x1}
    onset: [0.35, 0.6, 0.8, 1]
    visit_correlation: 0.75
  safety:
    means: {placebo: 0, 10 mg: -0.05, 30 mg: -0.2, 50 mg: -0.45, 60 mg: -0.45, 75 mg: -0.65}
    onset: [0.5, 0.71, 0.87, 1]
    visit_correlation: 0.75
calendar: {per_week: 3}
dropout: 0.05
look_every: 10
