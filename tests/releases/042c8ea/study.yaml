# Written for release 042c8ea, with keys of every section. Never edit it.
grid:
  case: matpower:case9
  min_output: zero
  line_limits_mw: {4-5: 70, 5-6: 90, 6-7: 70, 7-8: 110, 8-9: 110, 9-4: 90}
  ramp_mw_per_hour: {1: 60}
horizon: {periods: 3, hours: 0.5}
load: {scale: [1, 1.05, 0.9], error: 0.01}
generators: {available_mw: {2: [250, 200]}, cost_scale: {3: 1.1}}
wind:
  farms:
    - {name: w4, bus: 4, forecast_mw: [50, 40], capacity_mw: 80}
    - {name: w8, bus: 8, forecast_mw: 70}
uncertainty:
  model: explicit
  excess_mw: {w4: 15, w8: 20}
  shortfall_mw: {w4: 30, w8: 40}
  budget: 1.5
  rows:
    - {shortfall: {w4: 1, w8: 1}, limit: 50}
batteries:
  - name: b4
    bus: 4
    initial_mwh: 50
    levels_mwh: [5, 60, 100]
    charge_efficiency: [0.96, 0.9]
    discharge_efficiency: 0.9
    charge_mw: [40, 15]
    discharge_mw: 40
    responds_to: [w4]
policy: general
control: {generators: true, battery_schedule: true, curtailment: true}
solver: {name: highs, gap: 1.0e-5, time_limit_s: 60, branching: true}
validation: {samples: 100, seed: 1}
