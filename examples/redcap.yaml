# The mapping for `rits redcap`, for a longitudinal project. See docs/redcap.md.
redcap:
  url: https://redcap.example.org/api/
  project_id: 42
rits:
  url: http://127.0.0.1:8000
enrolment:
  event: baseline_arm_1
  when: {screening_complete: 2, eligible: 1, consent___1: 1}
  covariates: {age: age_years, region: region}
  site: redcap_data_access_group
write_back:
  number: rand_number
  receipt: rand_receipt
  # kit: rand_kit   # if the design has kits
results:
  efficacy:
    field: salt_change
    when: {outcome_complete: 2}
    date: visit_date
    visits: {week 4: week_4_arm_1, week 12: week_12_arm_1, week 24: week_24_arm_1}
  safety:
    field: lymph_change
    when: {outcome_complete: 2}
    visits: {week 4: week_4_arm_1, week 12: week_12_arm_1, week 24: week_24_arm_1}
# If the design lists `adverse_events`:
# adverse_events:
#   serious AE: {when: {ae_serious: 1}, date: ae_onset, retract_when: {ae_serious: 0}}
