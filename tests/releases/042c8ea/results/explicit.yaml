grid:
  case: matpower:case9
  min_output: zero
  line_limits_mw: {4-5: 70.0, 5-6: 90.0, 6-7: 70.0, 7-8: 110.0, 8-9: 110.0, 9-4: 90.0}
  ramp_mw_per_hour: {1: 60.0}
horizon: {periods: 3, hours: 0.5}
load:
  scale: [1.0, 1.05, 0.9]
  error: 0.01
generators:
  available_mw:
    2: [250.0, 200.0]
  cost_scale: {3: 1.1}
wind:
  farms:
  - name: w4
    bus: 4
    forecast_mw: [50.0, 40.0]
    capacity_mw: 80.0
  - {name: w8, bus: 8, forecast_mw: 70.0}
uncertainty:
  model: explicit
  excess_mw: {w4: 15.0, w8: 20.0}
  shortfall_mw: {w4: 30.0, w8: 40.0}
  budget: 1.5
  rows:
  - shortfall: {w4: 1.0, w8: 1.0}
    limit: 50.0
batteries:
- name: b4
  bus: 4
  initial_mwh: 50.0
  levels_mwh: [5.0, 60.0, 100.0]
  charge_efficiency: [0.96, 0.9]
  discharge_efficiency: 0.9
  charge_mw: [40.0, 15.0]
  discharge_mw: 40.0
  responds_to: [w4]
policy: general
control: {generators: true, battery_schedule: true, curtailment: true}
solver: {gap: 1.0e-05, time_limit_s: 60.0}
