# yaml-language-server: $schema=../../json-schemas/scenario.json
# No dose works. At x1 = 0, 8% on the high dose have an event that is otherwise rare.
name: rare-harm
design:
  edition: 2
  name: rare-harm
  planned_size: 200
  arms: [placebo, low, medium, high]
  doses: {placebo: 0, low: 1, medium: 2, high: 3}
  covariates:
    - {name: x1, type: number, center: 0, scale: 1}
    - {name: x2, type: number, center: 0, scale: 1}
  efficacy: {type: binary, better: higher, noise_sd: 0.45}
  safety: {type: binary, better: lower, noise_sd: 0.25}
truth:
  covariates:
    x1: {distribution: normal, mean: 0, sd: 1}
    x2: {distribution: normal, mean: 0, sd: 1}
  efficacy:
    means:
      placebo: logistic(-1.3863 + 0.6*x1)
      low: logistic(-1.3863 + 0.6*x1)
      medium: logistic(-1.3863 + 0.6*x1)
      high: logistic(-1.3863 + 0.6*x1)
    noise: {shape: binary}
  safety:
    means:
      placebo: logistic(-6.2126 + 0.6*x1)
      low: logistic(-6.2126 + 0.6*x1)
      medium: logistic(-4.5951 + 0.6*x1)
      high: logistic(-2.4423 + 0.6*x1)
    noise: {shape: binary}
look_every: 5
