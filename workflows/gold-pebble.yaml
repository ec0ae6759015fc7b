name: A gold particle from a model file
description: >-
  A bent, pear-shaped particle, read from an OBJ file as a tomogram's would be. Its long dipole at 2.1 eV
  lights both ends, the narrow one more, and the modes near 2.45 eV the whole body.
energy: {start: 1.8, stop: 2.6, num: 17}
beam:
  voltage: 200
  x: {start: -60, stop: 60, step: 4}
  y: {start: -36, stop: 40, step: 4}
particle:
  shape: model
  path: gold-pebble.obj
  material: Au
