# Written for release 56596b9, with caps, outages, sizes and priced reserve. Never edit it.
grid:
  case: matpower:case9
  min_output: zero
  line_limits_mw: {4-5: 110, 5-6: 90, 6-7: 70, 7-8: 110, 8-9: 110, 9-4: 110}
  ramp_mw_per_hour: {1: 120}
  ramp_down_mw_per_hour: {1: 150}
horizon: {periods: 2, hours: 0.5}
load: {scale: [1, 1.05], error: 0.01}
generators: {reserve_cost_per_mwh: 12, initial_mw: {1: 80}, minimum_mw: {2: [0, 20]}}
wind:
  farms:
    - {name: w4, bus: 4, forecast_mw: [50, 40], export_limit_mw: 35}
    - {name: w8, bus: 8, forecast_mw: 70, export_limit_mw: [60, 85]}
solar:
  farms:
    - {name: roofs, bus: 7, forecast_mw: 10, controllable: false}
uncertainty:
  model: explicit
  excess_mw: {w4: 15, w8: 20, roofs: 2}
  shortfall_mw: {w4: 30, w8: 40, roofs: 3}
  budget: 1.2
batteries:
  - {name: old, bus: 4, initial_mwh: 8, levels_mwh: [0, 16], charge_efficiency: 0.95, discharge_efficiency: 0.9,
     charge_mw: 6, discharge_mw: 6, reserve_cost_per_mwh: 1, cycle_cost_per_mwh: 4, final_mwh: 7}
  - {name: new, bus: [5, 8], initial_mwh: 2, levels_mwh: [0, 4], charge_efficiency: 0.95, discharge_efficiency: 0.9,
     charge_mw: 1, discharge_mw: 1, build: {cost_per_mw_year: 55000, cost_per_mwh_year: 32000, max_mw: 10}}
control: {generators: true, battery_schedule: true, output_caps: true, cap_price_per_mwh: 5}
security: {outages: all, rating: 1.1, overload_cost_per_mwh: 15}
validation: {samples: 100, seed: 1}
