# Binary endpoints. At x1 = 0, 15% to 50% respond and 2% to 15% have an adverse event.
name: responders
design:
  edition: 2
  name: responders
  planned_size: 150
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
      placebo: logistic(-1.7346 + 0.6*x1)
      low: logistic(-1.0986 + 0.6*x1)
      medium: logistic(-0.6190 + 0.6*x1)
      high: logistic(0.0000 + 0.6*x1)
    noise: {shape: binary}
  safety:
    means:
      placebo: logistic(-3.8918 + 0.6*x1)
      low: logistic(-3.4761 + 0.6*x1)
      medium: logistic(-2.7515 + 0.6*x1)
      high: logistic(-1.7346 + 0.6*x1)
    noise: {shape: binary}
look_every: 5
