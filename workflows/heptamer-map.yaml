name: Map of a gold heptamer
description: >-
  Six spheres around a seventh, with the beam through them too. The bright mode is excited from the outer rim,
  while the loss at 2.45 eV covers every sphere and gives little light.
# The sizes are ours.
energy: [1.9, 2.15, 2.3, 2.45]
beam:
  voltage: 200
  x: {start: -120, stop: 120, step: 3}
  y: {start: -120, stop: 120, step: 3}
particles:
  - {shape: sphere, radius: 32, material: Au}
  - {shape: sphere, radius: 32, material: Au, position: {x: 70}}
  - {shape: sphere, radius: 32, material: Au, position: {x: -70}}
  - {shape: sphere, radius: 32, material: Au, position: {x: 35, y: 60.62}}
  - {shape: sphere, radius: 32, material: Au, position: {x: -35, y: 60.62}}
  - {shape: sphere, radius: 32, material: Au, position: {x: 35, y: -60.62}}
  - {shape: sphere, radius: 32, material: Au, position: {x: -35, y: -60.62}}
tolerance: 0.02 # enough for a picture
