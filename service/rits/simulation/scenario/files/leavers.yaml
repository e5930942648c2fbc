# As lung, but a poor visit makes a participant likelier to leave, and over a quarter do.
name: leavers
design:
  edition: 2
  name: leavers
  planned_size: 156
  arms: [placebo, 12.5 ug, 25 ug, 50 ug, 100 ug]
  doses: {placebo: 0, 12.5 ug: 12.5, 25 ug: 25, 50 ug: 50, 100 ug: 100}
  visits: {week 1: 7, week 2: 14, week 4: 28}
  covariates:
    - {name: x1, type: number, center: 0, scale: 1}
  efficacy: {better: higher, range: [-2, 2], noise_sd: 1, target: 0.4, visits: [week 1, week 2, week 4]}
  allocation: {method: ts}
truth:
  covariates:
    x1: {distribution: normal, mean: 0, sd: 1}
  efficacy:
    means: {placebo: 0 + 0.4*x1, 12.5 ug: 0.25 + 0.4*x1, 25 ug: 0.4 + 0.4*x1, 50 ug: 0.55 + 0.4*x1, 100 ug: 0.65 + 0.4*x1}
    onset: [0.7, 0.9, 1]
    visit_correlation: 0.75
calendar: {per_week: 6}
dropout: {per_visit: 0.12, slope: 1.5}
look_every: 10
