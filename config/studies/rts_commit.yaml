# yaml-language-server: $schema=../study.schema.json
# rts_day with unit commitment: RTS-GMLC's own minimum outputs, minimum times and start costs.
# It is planned for re-dispatch, so its batteries need no schedule: real time uses them. See docs/real-time.md.
# The case has its wind and solar units out of service, so the farms below are not counted twice.
# The concentrating solar (CSP) plant of RTS-GMLC is left out.
grid:
  case: matpower:case_RTS_GMLC
  # The case's ramp columns hold MW per minute. These are the units that cannot cross their range in an hour.
  ramp_mw_per_hour: {9: 248.4, 18: 248.4, 20: 240, 33: 248.4, 39: 248.4, 40: 248.4, 43: 240,
                     57: 248.4, 67: 248.4, 68: 248.4, 71: 248.4, 72: 248.4}
horizon: {periods: 24, hours: 1}
load: {by_area_mw: rts-gmlc, error: 0.02}
generators:
  available_mw: rts-gmlc
  minimum_mw: available  # hydro is must-take
  commitment: rts-gmlc  # each unit has long been on before the first period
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
  - &battery
    name: b303
    bus: 303
    initial_mwh: 400
    levels_mwh: [0, 800]
    charge_efficiency: 0.95
    discharge_efficiency: 0.95
    charge_mw: 200
    discharge_mw: 200
  - {<<: *battery, name: b122, bus: 122}
  - {<<: *battery, name: b317, bus: 317}
  - {<<: *battery, name: b213, bus: 213}
policy: aggregate
control: {generators: true, curtailment: true, output_caps: true, commitment: true}
real_time: {}  # the combustion turbines are then fast, and lose their minimum times
solver: {gap: 0.005}
