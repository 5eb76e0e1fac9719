# The paper's setting on the Polish grid: 32 farms that forecast 4.5 GW on average, and 32 batteries
# that hold 3.2 GWh at the start. The set is fitted to history, then capped at the paper's 8.9 %.
grid: {case: 'matpower:case2746wp', min_output: zero}
horizon: {periods: 12, hours: 0.5}
load:
  scale: [1, 1.01, 1.02, 1.03, 1.04, 1.05]
wind:
  history: {actual: rts-gmlc}
  start: 2020-03-09 21:00
  farms: ../../resources/polish_farms.csv
uncertainty: {model: weibull, coverage: 0.9, max_total_error: 0.089}
batteries: ../../resources/polish_batteries.csv
policy: aggregate
