name: Mie modes of a silicon sphere
description: >-
  Each mode shifts to the red as the sphere grows. Each has its own ring of beam positions, and the magnetic
  ones are dark at the centre. In the spirit of Matsukata and others' experiment of 2019; the sizes are ours.
energy: {start: 1.4, stop: 3.2, step: 0.02}
beam:
  voltage: 80
  impact: {start: 0.5, stop: 130.5, step: 2}
particle:
  shape: sphere
  radius: [70, 85, 100]
  material: Si
