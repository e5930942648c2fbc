# yaml-language-server: $schema=../json-schemas/design.json
# An invented trial in hair loss, with the most used keys spelt out. See docs/design.md.
name: AA-201
mode: test                               # `live` for a real trial
planned_size: 200
arms: [placebo, 10 mg, 30 mg, 50 mg]     # the control first
doses: {placebo: 0, 10 mg: 10, 30 mg: 30, 50 mg: 50}
covariates:
  - {name: age, type: number, center: 45, scale: 14, limits: [18, 100]}
  - {name: region, type: category, levels: [EU, US, JP]}
efficacy:
  name: SALT change
  better: lower
  range: [-80, 20]
  noise_sd: 18
  margin: 5
  unit: "%"
  limits: [-100, 500]
  expected_delay_days: 175
safety:
  name: Lymphocyte change
  better: higher
  range: [-900, 600]
  noise_sd: 260
  margin: 100
  unit: cells/µL
  winsorize: true                        # one outlier cannot mislead the intervals
  alert: -600                            # and it still counts, as an event
  expected_delay_days: 175
adverse_events: [serious AE]
allocation:
  method: rits
  weight: 0.5
  burn_in: 24
  blocks: {sizes: [1, 2]}
  floor: {placebo: 0.25, 10 mg: 0.1, 30 mg: 0.1, 50 mg: 0.1}
monitoring: {method: horizon, alpha: 0.05, first_look: 80}
disclose_propensities: false
missing_codes: [UNK, NA, -999]
