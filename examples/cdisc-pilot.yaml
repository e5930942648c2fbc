# yaml-language-server: $schema=../json-schemas/scenario.json
# What would RiTS have done in the CDISC pilot study of xanomeline? See docs/simulation.md.
#   rits simulate examples/cdisc-pilot.yaml --data cdisc_pilot.csv
design:
  name: CDISC pilot
  planned_size: 254
  arms: [Placebo, Xanomeline Low Dose, Xanomeline High Dose]
  doses: {Placebo: 0, Xanomeline Low Dose: 54, Xanomeline High Dose: 81}
  covariates:
    - {name: age, type: number, center: 75, scale: 8}
    - {name: sex, type: category, levels: [F, M]}
    - {name: mmse, type: number, center: 18, scale: 4}
    - {name: adas_base, type: number, center: 24, scale: 12, default: 24}
    - {name: alt_base, type: number, center: 18, scale: 10, default: 18}
  efficacy: {name: ADAS-Cog change, better: lower, range: [-12, 16], noise_sd: 5.5, margin: 1}
  safety: {name: ALT change, better: lower, range: [-20, 20], noise_sd: 8, margin: 5, winsorize: true, alert: 60}
  allocation: {floor: {Placebo: 0.25, Xanomeline Low Dose: 0.1, Xanomeline High Dose: 0.1}}
  monitoring: {method: horizon}
delay: 60
look_every: 5
dropout: {Placebo: 0.24, Xanomeline Low Dose: 0.42, Xanomeline High Dose: 0.51}
