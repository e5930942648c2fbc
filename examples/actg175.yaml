# yaml-language-server: $schema=../json-schemas/scenario.json
# A 400-participant trial resampled from ACTG 175. See docs/simulation.md.
#   rits simulate examples/actg175.yaml --data actg175.csv
design:
  name: ACTG 175
  planned_size: 400
  arms: [ZDV, ZDV+ddI, ZDV+ddC, ddI]
  covariates:
    - {name: age, type: number, center: 35, scale: 9}
    - {name: cd40, type: number, center: 350, scale: 120}
    - {name: symptom, type: category, levels: [0, 1]}
  efficacy: {name: CD4 change, better: higher, range: [-250, 250], noise_sd: 120, margin: 20, unit: cells/mm3}
  safety: {name: Off treatment, type: binary, better: lower, noise_sd: 0.5, margin: 0.1}
  allocation: {floor: {ZDV: 0.25, ZDV+ddI: 0.1, ZDV+ddC: 0.1, ddI: 0.1}}
  monitoring: {method: horizon}
past:
  file: actg175.csv
  columns: {safety: off_treatment}
delay: 40
look_every: 5
