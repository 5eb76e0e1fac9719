# %% A study from DataFrames. Each `# %%` starts a cell, in Jupytext, VS Code or Spyder.
import pandas as pd

import battopf

farms = pd.DataFrame({"name": ["w4", "w8"], "bus": [4, 8], "forecast_mw": [50, 100]})
batteries = pd.DataFrame({"name": ["b4", "b9"], "bus": [4, 9]}).assign(
    initial_mwh=80,
    levels_mwh=[[0, 160], [0, 160]],
    charge_efficiency=0.95,
    discharge_efficiency=0.95,
    charge_mw=50,
    discharge_mw=50,
)
study = battopf.load_study(
    {
        "grid": {"case": "matpower:case9"},
        "wind": {"farms": farms},
        "uncertainty": {"model": "explicit", "shortfall_mw": {"w4": 20, "w8": 40}},
        "batteries": batteries,
    }
)

# %% As a cell's last line, a result shows its verdict and main figures.
result = battopf.solve(study)
result  # noqa: B018

# %% How fast must the batteries be?
summaries = {
    speed_mw: battopf.solve(battopf.vary(study, {"batteries.discharge_mw": speed_mw})).summary
    for speed_mw in (15, 30)
}
table = pd.DataFrame(summaries).T[["status", "cost", "max_scale"]]
print(table)
