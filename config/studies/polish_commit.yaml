# yaml-language-server: $schema=../study.schema.json
# The main study with unit commitment and the case's own minimum outputs. The case has no start costs.
grid: {case: 'matpower:case2746wp'}
horizon: {periods: 12, hours: 0.5}
load:
  scale: [1, 1.01, 1.02, 1.03, 1.04, 1.05]
generators: {reserve_cost_per_mwh: 5}  # for each MW held for an hour, up or down
wind:
  history: {actual: rts-gmlc}
  start: 2020-03-09 21:00
  farms: ../../resources/polish_farms.csv
uncertainty: {model: weibull, coverage: 0.9}
batteries: ../../resources/polish_batteries.csv
policy: aggregate
control: {generators: true, output_caps: true, commitment: true}
solver: {gap: 0.005}
