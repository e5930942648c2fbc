# yaml-language-server: $schema=../json-schemas/design.json
# An invented trial in hair loss, with the most used keys spelt out. See docs/design.md.
edition: 2
name: AA-201
mode: test                               # `live` for a real trial
planned_size: 200
arms: [placebo, 10 mg, 30 mg, 50 mg]     # the control first
doses: {placebo: 0, 10 mg: 10, 30 mg: 30, 50 mg: 50}
visits:                                  # days after randomization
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
  target: 15                             # the benefit that a dose should give
  unit: "%"
  limits: [-100, 500]
  visits: [week 4, week 12, week 24]     # the last is the endpoint
safety:
  name: Lymphocyte change
  better: higher
  range: [-900, 600]
  noise_sd: 260
  margin: 100                            # the most harm that is tolerable
  unit: cells/µL
  winsorize: true                        # one outlier cannot mislead the intervals
  alert: -600                            # and it still counts, as an event
  visits: [week 4, week 12, week 24]
adverse_events: [serious AE]
allocation: {method: rits, weight: 0.5}
monitoring: {primary: shapes, alpha: 0.05}
missing_codes: [UNK, NA, -999]
