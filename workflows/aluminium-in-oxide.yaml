name: Line scan through an aluminium sphere in its oxide
description: >-
  The surface plasmon near 7 eV is strongest at the rim of the metal. The bulk plasmon at 15 eV grows with the
  path through it, and ends at the oxide.
# The sizes are ours. The oxide's table starts at 6 eV.
energy: {start: 6.2, stop: 18, step: 0.2}
beam:
  voltage: 200
  impact: {start: -39.5, stop: 39.5, step: 1}
particle:
  shape: sphere
  layers:
    - {radius: 22, material: Al}
    - {radius: 25, material: main/Al2O3/Hagemann}
tolerance: 0.01
outputs: {bulk: true}
