name: One sphere in four metals
description: >-
  The same sphere with the measured optical constants of gold, silver, aluminium and copper. Silver alone has
  sharp lines: a dipole that radiates, and higher modes that do not.
# `eelsweep materials WORD` finds more materials.
energy: {start: 1.5, stop: 6.5, step: 0.02}
beam: {voltage: 200, gap: 5}
particle:
  shape: sphere
  radius: 40
  material: [Au, Ag, Al, main/Cu/Johnson]
