# yaml-language-server: $schema=../json-schemas/scenario.json
# A truth to try design.yaml against. See docs/simulation.md.
name: plateau at 30 mg
design: design.yaml
truth:
  covariates:
    age: {distribution: normal, mean: 45, sd: 14}
    region: {distribution: category, probabilities: {EU: 0.5, US: 0.35, JP: 0.15}}
    weight: {distribution: lognormal, mean: 75, sd: 15}     # the design does not know of it
  efficacy:
    means:
      placebo: -6 + 3*(region == "JP")
      10 mg: -6 - 10*75/weight
      30 mg: -6 - 26*75/weight
      50 mg: -6 - 29*75/weight
    noise: {shape: skewed, sd: 18, skewness: 1}
    drift: -3
    onset: [0.35, 0.8, 1]                # the share of the final effect at each visit
    visit_correlation: 0.75
  safety:
    means:
      placebo: 0
      10 mg: -30
      30 mg: -90
      50 mg: -260 - 8*max(age - 45, 0)
    noise: {shape: heavy_tailed, sd: 260, df: 5}
    onset: [0.6, 0.9, 1]
    visit_correlation: 0.6
  correlation: 0.3
  adverse_events:
    serious AE: {placebo: 0.02, 10 mg: 0.02, 30 mg: 0.03, 50 mg: 0.08}
calendar: {per_week: 2}
look_every: 5
dropout: {placebo: 0.12, 10 mg: 0.08, 30 mg: 0.08, 50 mg: 0.15}
