# A design with most options spelt out. See docs/design.md.
name: AA-201
mode: test                               # `live` for a real trial
planned_size: 200
arms: [placebo, 10 mg, 30 mg, 50 mg]     # the control first
covariates:
  - {name: age, type: number, center: 45, scale: 14, limits: [18, 100]}
  - {name: region, type: category, levels: [EU, US, JP]}
efficacy:
  better: lower
  range: [-80, 20]
  noise_sd: 18
  margin: 5
  unit: "%"
  limits: [-100, 500]
  expected_delay_days: 175
safety:
  better: higher
  range: [-900, 600]
  noise_sd: 260
  margin: 100
  unit: cells/µL
  winsorize: true
  expected_delay_days: 175
allocation: {method: rits, weight: 0.5, burn_in: 24, floor: 0.1}
monitoring: {method: guarded, alpha: 0.05, first_look: 80}
missing_codes: [UNK, NA, -999]
