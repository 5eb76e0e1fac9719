"""The layout of the tables that hold a plan."""

# Table name → column → dtype. Each is stored as <name>.parquet, with no rows if there is nothing to say.
PLAN_COLUMNS: dict[str, dict[str, str]] = {
    "dispatch": {"period": "int64", "generator": "int64", "bus": "int64", "p_mw": "float64"},
    "commitment": {"period": "int64", "generator": "int64", "on": "bool"},
    "policy": {"period": "int64", "battery": "str", "farm": "str", "share": "float64"},
    "generator_policy": {"period": "int64", "generator": "int64", "farm": "str", "share": "float64"},
    "schedule": {"period": "int64", "battery": "str", "charge_mw": "float64"},
    "curtailment": {"period": "int64", "farm": "str", "curtailed_mw": "float64"},
    "caps": {"period": "int64", "farm": "str", "cap_mw": "float64"},
    "overloads": {"period": "int64", "branch": "int64", "overload_mw": "float64", "outage": "str"},
    "sizes": {"battery": "str", "power_mw": "float64", "energy_mwh": "float64"},
    "dclines": {
        "period": "int64",
        "dcline": "int64",
        "from_bus": "int64",
        "to_bus": "int64",
        "sent_mw": "float64",
        "received_mw": "float64",
    },
}

# Folders inside a study's results that hold further plans.
NOMINAL_DIR = "nominal"
RESERVE_ONLY_DIR = "reserve_only"
UNSECURED_DIR = "unsecured"
MAX_SCALE_DIR = "at_max_scale"
