name: Phonon polaritons of a magnesium oxide cube
description: >-
  Between its two optical phonons the crystal's permittivity is negative, and a cube has the modes of a metal
  one. In rising energy, they lie at the corners, the edges and the faces. In the spirit of Lagos and others'
  experiment of 2017; the sizes and the oscillator are ours.
energy: {start: 0.060, stop: 0.085, num: 26}
beam:
  voltage: 60
  x: {start: -108, stop: 108, num: 28}
  y: {start: -108, stop: 108, num: 28}
particle:
  shape: box
  size: {x: 150, y: 150, z: 150}
  edge_radius: 15
  material:
    epsilon: 3
    lorentz: [{strength: 6.8, energy: 0.049, damping: 0.003}]
method: mesh
