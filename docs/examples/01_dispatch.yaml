# A plain dispatch.
grid:
  case: matpower:case5
horizon: {periods: 4}
load:
  scale: [0.6, 0.8, 1.0, 1.1]
