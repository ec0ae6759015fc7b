name: Map of a silver dimer
description: >-
  The beam passes beside two spheres and through them. The dipole along their axis is excited at the outer ends,
  the one across it at the flanks, and the higher modes all over the spheres.
energy: {start: 2.9, stop: 3.7, step: 0.02}
beam:
  voltage: 200
  x: {start: -100, stop: 100, step: 2.5}
  y: {start: -60, stop: 60, step: 2.5}
particles:
  - {shape: sphere, radius: 30, material: Ag, position: {x: -35}}
  - {shape: sphere, radius: 30, material: Ag, position: {x: 35}}
tolerance: 0.02 # enough for a picture; beams that graze a sphere need very high orders
