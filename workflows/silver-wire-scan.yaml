name: A line scan along a silver wire
description: >-
  The wire's plasmon makes standing waves, each with one node more than the last. They come closer in energy as
  the plasmon slows down. In the spirit of Rossouw and Botton's experiment of 2013; the sizes are ours.
energy: {start: 0.3, stop: 2.0, num: 86}
beam:
  voltage: 200
  x: {start: -340, stop: 340, num: 69}
  y: 14 # 4 nm beside the wire
particle:
  shape: cylinder
  radius: 10
  edge_radius: 10
  height: 600
  material: main/Ag/Babar # reaches further into the infrared than Ag
  rotation: {beta: 90} # lays the wire along x
method: mesh
