"""An AC power flow on a plan. It informs, and has no say in whether the plan is certified."""
