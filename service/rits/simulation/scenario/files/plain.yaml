# An ordinary dose-ranging trial: effects of 0.3, 0.55 and 0.7 sd, and one prognostic covariate for each endpoint.
name: plain
design:
  edition: 2
  name: plain
  planned_size: 150
  arms: [placebo, low, medium, high]
  doses: {placebo: 0, low: 1, medium: 2, high: 3}
  covariates:
    - {name: x1, type: number, center: 0, scale: 1}
    - {name: x2, type: number, center: 0, scale: 1}
  efficacy: {better: higher, range: [-2, 2], noise_sd: 1}
  safety: {better: higher, range: [-2, 2], noise_sd: 1}
truth:
  covariates:
    x1: {distribution: normal, mean: 0, sd: 1}
    x2: {distribution: normal, mean: 0, sd: 1}
  efficacy:
    means: {placebo: 0.4*x1, low: 0.3 + 0.4*x1, medium: 0.55 + 0.4*x1, high: 0.7 + 0.4*x1}
  safety:
    means: {placebo: 0.4*x2, low: 0.4*x2, medium: -0.1 + 0.4*x2, high: -0.3 + 0.4*x2}
look_every: 5
