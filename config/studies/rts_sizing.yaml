# yaml-language-server: $schema=../study.schema.json
# The RTS-GMLC grid of rts_day without its batteries, and a candidate at each of its 73 buses.
# NREL's 2024 Annual Technology Baseline gives about 466 $/kW and 274 $/kWh for 2030, 15 years of life and
# 2.5 % a year of upkeep. At a real discount rate of 7 %, a year costs 10.98 % + 2.5 % of the investment.
# The concentrating solar (CSP) plant of RTS-GMLC is left out.
grid:
  case: matpower:case_RTS_GMLC
  min_output: zero  # without unit commitment, the minima add up to more than a night's load
  # The case's ramp columns hold MW per minute. These are the units that cannot cross their range in an hour.
  ramp_mw_per_hour: {9: 248.4, 18: 248.4, 20: 240, 33: 248.4, 39: 248.4, 40: 248.4, 43: 240,
                     57: 248.4, 67: 248.4, 68: 248.4, 71: 248.4, 72: 248.4}
horizon: {periods: 24, hours: 1}
load: {by_area_mw: rts-gmlc, error: 0.02}
generators: {available_mw: rts-gmlc, minimum_mw: available}  # hydro is must-take
wind:
  history: {actual: rts-gmlc}
  start: 2020-07-15 00:00
  farms:
    - {name: 122_WIND_1, bus: 122}
    - {name: 303_WIND_1, bus: 303}
    - {name: 309_WIND_1, bus: 309}
    - {name: 317_WIND_1, bus: 317}
solar:  # 25 farms, and 31 rooftop sites that cannot be capped or curtailed
  history: {actual: rts-gmlc}
  farms: ../../resources/rts_solar_farms.csv
uncertainty: {model: weibull, coverage: 0.9}
batteries:
  - name: new
    bus: all
    initial_mwh: 200
    levels_mwh: [0, 400]
    charge_efficiency: 0.92
    discharge_efficiency: 0.92
    charge_mw: 100
    discharge_mw: 100
    build: {cost_per_mw_year: 62814, cost_per_mwh_year: 36934}
policy: aggregate
control: {generators: true, battery_schedule: true, curtailment: true, output_caps: true}
# The set is time-coupled, so the schedule's plan and its bound come from two models and do not quite meet.
solver: {gap: 0.01}
