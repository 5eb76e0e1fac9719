# yaml-language-server: $schema=../study.schema.json
# What do more coverage and more storage cost and buy?   Target: results/case9_sweep/sweep.html
grid:
  case: matpower:case9
  min_output: zero
  line_limits_mw: {4-5: 70, 5-6: 90, 6-7: 70, 7-8: 110, 8-9: 110, 9-4: 90}
horizon: {periods: 4}
wind:
  history: {actual: rts-gmlc}
  start: 2020-06-16 06:00
  farms:
    - {name: w4, bus: 4, capacity_mw: 60, site: 317_WIND_1}
    - {name: w8, bus: 8, capacity_mw: 100, site: 303_WIND_1}
uncertainty: {model: weibull, coverage: 0.7}
batteries:
  - &battery
    name: b4
    bus: 4
    initial_mwh: 100
    levels_mwh: [0, 200]
    charge_efficiency: 0.95
    discharge_efficiency: 0.9
    charge_mw: 60
    discharge_mw: 60
  - {<<: *battery, name: b9, bus: 9}
validation: {samples: 2000}
sweep:
  uncertainty.coverage: [0.5, 0.6, 0.7, 0.8]
  batteries:  # each value applies to every battery
    - {levels_mwh: [0, 100], initial_mwh: 50}
    - {levels_mwh: [0, 300], initial_mwh: 150}
