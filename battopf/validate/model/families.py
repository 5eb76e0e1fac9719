"""The kinds of limit that a plan can break, and how far past one counts as broken."""

from typing import NamedTuple

TOLERANCE = 1e-4
"""MW or MWh."""


class Family(NamedTuple):
    title: str
    unit: str
    applies_to: str


FAMILIES = {
    "balance": Family("Power balance", "MW", "island"),
    "line": Family("Line flow", "MW", "line"),
    "outage": Family("Line flow after an outage", "MW", "line"),
    "generator": Family("Generator output", "MW", "generator"),
    "ramp": Family("Generator ramp", "MW", "generator"),
    "start_stop": Family("Output at a start or a stop", "MW", "generator"),
    "min_up": Family("Minimum time on", "periods", "generator"),
    "min_down": Family("Minimum time off", "periods", "generator"),
    "status": Family("Must be on, or off", "periods", "generator"),
    "spinning": Family("Spinning reserve", "MW", "fleet"),
    "battery_energy": Family("Battery charge range", "MWh", "battery"),
    "battery_run": Family("Battery run one way", "MWh", "battery"),
    "battery_power": Family("Battery power", "MW", "battery"),
    "final_charge": Family("Battery final charge", "MWh", "battery"),
    "schedule": Family("Battery schedule while switched off", "MW", "battery"),
    "battery_shares": Family("Form of the batteries' shares", "MW", "battery"),
    "generator_shares": Family("Form of the generators' shares", "MW", "generator"),
    "curtailment": Family("Curtailment", "MW", "source"),
    "cap": Family("Output cap", "MW", "source"),
    "allowance": Family("Overload allowance", "MW", "line"),
    "dcline": Family("DC line transfer", "MW", "dcline"),
}
