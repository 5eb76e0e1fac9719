# yaml-language-server: $schema=../study.schema.json
# The nine-bus example of Bienstock, Muñoz, Yang and Matke: two farms that may fall short, and two batteries.
grid:
  case: matpower:case9
  min_output: zero
  line_limits_mw: {4-5: 50, 5-6: 75, 6-7: 50, 7-8: 90, 8-9: 100, 9-4: 70}
horizon: {periods: 1, hours: 1.0}
wind:
  farms:
    - {name: w4, bus: 4, forecast_mw: 50}
    - {name: w8, bus: 8, forecast_mw: 100}
uncertainty:
  model: explicit
  shortfall_mw: {w4: 50, w8: 100}
  rows:
    - {shortfall: {w4: 2, w8: 1}, limit: 100}
batteries:
  - {name: b4, bus: 4, initial_mwh: 80, levels_mwh: [0, 100], charge_efficiency: 1.0, discharge_efficiency: 0.8, charge_mw: 100, discharge_mw: 100}
  - {name: b9, bus: 9, initial_mwh: 80, levels_mwh: [0, 100], charge_efficiency: 1.0, discharge_efficiency: 0.8, charge_mw: 100, discharge_mw: 100}
policy: aggregate
