name: A gold bowtie at two gaps
description: >-
  The bonding mode is weak in the gap and moves to the red as the gap closes; the antibonding mode is excited
  in the gap. In the spirit of Duan and others' experiment of 2012; the sizes are ours.
parameters:
  gap: [4, 20]
  tip: =80/sqrt(3) - 8 # from a triangle's centre to its rounded tip
energy: {start: 1.6, stop: 2.3, num: 22}
beam:
  voltage: 200
  x: {start: -90, stop: 90, step: 6}
  y: {start: -48, stop: 48, step: 6}
particles:
  - &left {shape: prism, sides: 3, side: 80, height: 16, edge_radius: 8, material: Au, position: {x: =-tip - gap/2}}
  - {<<: *left, rotation: {alpha: 180}, position: {x: =tip + gap/2}}
tolerance: 0.05
