# An invented trial in hair loss. Efficacy rises with the dose; so does the fall in lymphocytes.
name: demo
design:
  name: AA-201
  mode: test
  seed: "00000000000000000000000000000000000000000000000000000000000000aa"
  planned_size: 300
  arms: [placebo, 10 mg, 30 mg, 50 mg]
  covariates:
    - {name: age, type: number, center: 45, scale: 14, limits: [18, 100]}
    - {name: region, type: category, levels: [EU, US, JP]}
  efficacy: {better: lower, range: [-80, 20], noise_sd: 18, margin: 5, unit: "% change in SALT"}
  safety: {better: higher, range: [-900, 600], noise_sd: 260, margin: 100, unit: lymphocytes/µL}
truth:
  covariates:
    age: {distribution: normal, mean: 45, sd: 14}
    region: {distribution: category, probabilities: {EU: 0.5, US: 0.35, JP: 0.15}}
  efficacy:
    means:
      placebo: -6 + 0.2*(age - 45)
      10 mg: -16 + 0.2*(age - 45)
      30 mg: -36 + 0.3*(age - 45)
      50 mg: -42 + 0.3*(age - 45)
  safety:
    means:
      placebo: 0
      10 mg: -30
      30 mg: -90 - 2*(age - 45)
      50 mg: -260 - 9*(age - 45)
delay: {distribution: uniform, low: 5, high: 30}
dropout: 0.04
