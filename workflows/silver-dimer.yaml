name: A silver dimer against its gap
description: >-
  At the end, the beam drives the bright mode, which moves to the red as the gap closes. In the gap it cannot,
  and sees the dark modes. In the spirit of Koh and others' experiment of 2009; the sizes are ours.
parameters:
  radius: 20
  gap: [2, 4, 8, 16]
energy: {start: 2.8, stop: 3.9, step: 0.02}
particles:
  - {shape: sphere, radius: =radius, material: Ag, position: {x: =-radius - gap/2}}
  - {shape: sphere, radius: =radius, material: Ag, position: {x: =radius + gap/2}}
beam:
  voltage: 200
  points:
    end: {x: =2*radius + gap/2 + 2, y: 0}
    gap: {x: 0, y: 0}
tolerance: 0.01
