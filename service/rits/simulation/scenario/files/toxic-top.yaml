# Doubling the dose from 40 mg adds no benefit, and far too much harm. Means are in noise sds.
name: toxic-top
design:
  edition: 2
  name: toxic-top
  planned_size: 160
  arms: [placebo, 5 mg, 10 mg, 20 mg, 40 mg, 80 mg]
  doses: {placebo: 0, 5 mg: 5, 10 mg: 10, 20 mg: 20, 40 mg: 40, 80 mg: 80}
  visits: {week 4: 28, week 8: 56, week 12: 84, week 24: 168}
  covariates:
    - {name: x1, type: number, center: 0, scale: 1}
  efficacy: {better: higher, range: [-2, 2], noise_sd: 1, target: 0.4, visits: [week 4, week 8, week 12, week 24]}
  safety: {better: higher, range: [-2, 2], noise_sd: 1, margin: 0.5, visits: [week 4, week 8, week 12, week 24]}
truth:
  covariates:
    x1: {distribution: normal, mean: 0, sd: 1}
  efficacy:
    means: {placebo: 0 + 0.4*x1, 5 mg: 0.1 + 0.4*x1, 10 mg: 0.25 + 0.4*x1, 20 mg: 0.45 + 0.4*x1, 40 mg: 0.7 + 0.4*x1, 80 mg: 0.7 + 0.4*x1}
    onset: [0.35, 0.6, 0.8, 1]
    visit_correlation: 0.75
  safety:
    means: {placebo: 0, 5 mg: 0, 10 mg: 0, 20 mg: 0, 40 mg: -0.1, 80 mg: -1.2}
    onset: [0.5, 0.71, 0.87, 1]
    visit_correlation: 0.75
calendar: {per_week: 2}
dropout: 0.05
look_every: 10
