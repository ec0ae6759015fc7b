name: A gold nanorod, with the beam beyond its tip
description: >-
  The plasmon along the rod moves to the red as the rod grows longer, and radiates more. The rod is a T-matrix
  from finite elements, which chains and arrays of it can use too.
# Needs eelsweep[shapes].
energy: {start: 1.4, stop: 2.8, num: 141}
beam: {voltage: 200, gap: 15}
particle:
  shape: cylinder
  radius: 10
  edge_radius: 10 # hemispherical ends
  height: [50, 65, 80] # from tip to tip
  material: Au
  rotation: {beta: 90} # lays the rod along x
