# yaml-language-server: $schema=../study.schema.json
# The main study: the Polish grid with 32 farms that forecast 4.5 GW on average, and 32 batteries that hold
# 3.2 GWh at the start. The set is fitted to history for 90 % coverage. The 32 farms reuse four sites.
grid: {case: 'matpower:case2746wp', min_output: zero}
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
control: {generators: true, output_caps: true}
