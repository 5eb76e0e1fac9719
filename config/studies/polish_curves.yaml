# yaml-language-server: $schema=../study.schema.json
# polish_paper with three-segment batteries: they charge at 12 MW, not 50, above 70 % full,
# and discharge at 12 MW below 30 %.
grid: {case: 'matpower:case2746wp', min_output: zero}
horizon: {periods: 12, hours: 0.5}
load:
  scale: [1, 1.01, 1.02, 1.03, 1.04, 1.05]
wind:
  history: {actual: rts-gmlc}
  start: 2020-03-09 21:00
  farms: ../../resources/polish_farms.csv
uncertainty: {model: weibull, coverage: 0.9, max_total_error: 0.089}
batteries: ../../resources/polish_curved_batteries.csv
policy: aggregate
