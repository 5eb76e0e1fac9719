grid:
  case: matpower:case9
  min_output: zero
  line_limits_mw: {4-5: 110.0, 5-6: 90.0, 6-7: 70.0, 7-8: 110.0, 8-9: 110.0, 9-4: 110.0}
  ramp_mw_per_hour: {1: 120.0}
  ramp_down_mw_per_hour: {1: 150.0}
horizon: {periods: 2, hours: 0.5}
load:
  scale: [1.0, 1.05]
  error: 0.01
generators:
  minimum_mw:
    2: [0.0, 20.0]
  initial_mw: {1: 80.0}
  reserve_cost_per_mwh: 12.0
wind:
  farms:
  - name: w4
    bus: 4
    forecast_mw: [50.0, 40.0]
    export_limit_mw: 35.0
  - name: w8
    bus: 8
    forecast_mw: 70.0
    export_limit_mw: [60.0, 85.0]
solar:
  farms:
  - {name: roofs, bus: 7, forecast_mw: 10.0, controllable: false}
uncertainty:
  model: explicit
  excess_mw: {w4: 15.0, w8: 20.0, roofs: 2.0}
  shortfall_mw: {w4: 30.0, w8: 40.0, roofs: 3.0}
  budget: 1.2
batteries:
- name: old
  bus: 4
  initial_mwh: 8.0
  levels_mwh: [0.0, 16.0]
  charge_efficiency: 0.95
  discharge_efficiency: 0.9
  charge_mw: 7.0
  discharge_mw: 6.0
  reserve_cost_per_mwh: 1.0
  cycle_cost_per_mwh: 4.0
  final_mwh: 7.0
- name: new@5
  bus: 5
  initial_mwh: 11.11111111111111
  levels_mwh: [0.0, 22.22222222222222]
  charge_efficiency: 0.95
  discharge_efficiency: 0.9
  charge_mw: 10.0
  discharge_mw: 10.0
control: {generators: true, battery_schedule: true, output_caps: true, cap_price_per_mwh: 5.0}
security: {outages: all, rating: 1.1, overload_cost_per_mwh: 15.0}
