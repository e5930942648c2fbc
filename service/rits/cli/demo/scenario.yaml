# An invented trial in hair loss. Efficacy rises with the dose; so does the fall in lymphocytes.
name: demo
design:
  edition: 2
  name: AA-201
  mode: test
  seed: "00000000000000000000000000000000000000000000000000000000000000aa"
  planned_size: 300
  arms: [placebo, 10 mg, 30 mg, 50 mg]
  doses: {placebo: 0, 10 mg: 10, 30 mg: 30, 50 mg: 50}
  visits:
    week 4: {day: 28, window: 3}
    week 12: {day: 84, window: 7}
    week 24: {day: 168, window: 7}
  covariates:
    - {name: age, type: number, center: 45, scale: 14, limits: [18, 100]}
    - {name: region, type: category, levels: [EU, US, JP]}
  efficacy:
    name: SALT change
    better: lower
    range: [-80, 20]
    noise_sd: 18
    target: 15
    unit: "%"
    visits: [week 4, week 12, week 24]
  safety:
    name: Lymphocyte change
    better: higher
    range: [-900, 600]
    noise_sd: 260
    margin: 150
    unit: cells/µL
    winsorize: true
    alert: -600
    visits: [week 4, week 12, week 24]
  adverse_events: [serious AE]
  sites: registered
  participant_id_pattern: "###-###"
  site_entry: true
  supply:
    kits: true
    visits: [week 4, week 12]
    min_days_to_expiry: 30
    resupply: {below: 5, up_to: 10}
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
    onset: [0.35, 0.8, 1]
    visit_correlation: 0.75
  safety:
    means:
      placebo: 0
      10 mg: -20
      30 mg: -60 - 2*(age - 45)
      50 mg: -320 - 9*(age - 45)
    onset: [0.6, 0.9, 1]
    visit_correlation: 0.6
  adverse_events:
    serious AE: {placebo: 0.02, 10 mg: 0.02, 30 mg: 0.03, 50 mg: 0.08}
sites: 4
calendar: {per_week: 2}
dropout: 0.04
