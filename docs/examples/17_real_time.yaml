# The units of the last example, committed for re-dispatch. Generator 4 is fast, so in periods 3 and 4 it is
# only on standby: `battopf dispatch` starts it if it pays, or if the wind leaves no other way.
grid:
  case: matpower:case5
horizon: {periods: 4}
load:
  scale: [0.6, 0.8, 1.0, 1.1]
  error: 0.05
wind:
  farms:
    - {name: coast, bus: 5, forecast_mw: [280, 220, 150, 100]}
    - {name: hills, bus: 3, forecast_mw: [260, 150, 100, 80]}
uncertainty:
  excess_mw: {coast: 40, hills: 40}
  shortfall_mw: {coast: 40, hills: 40}
  budget: 1.5
batteries:
  - {name: north, bus: 5, initial_mwh: 200, levels_mwh: [0, 260, 400],
     charge_efficiency: [0.95, 0.9], discharge_efficiency: 0.95, charge_mw: [50, 25], discharge_mw: 50}
  - {name: south, bus: 3, initial_mwh: 200, levels_mwh: [0, 400],
     charge_efficiency: 0.95, discharge_efficiency: 0.95, charge_mw: 50, discharge_mw: 50}
policy: general
control:
  generators: true
  commitment: true
generators:
  minimum_mw: {1: 10, 2: 20, 3: 200, 4: 50, 5: 40}
  commitment:
    3: {start_cost: 1500, min_up_hours: 2, initial_hours: -8}
    4: {start_cost: 300, initial_hours: -8, fast: true}
    5: {start_cost: 4000, min_down_hours: 3}
real_time: {}
