name: Whispering-gallery modes of silica spheres
description: >-
  Light circles the sphere in two polarisations, and each line of a series holds one wavelength more than the
  last. A larger sphere has more lines, and sharper ones.
  In the spirit of Hyun and others' experiment of 2008; the sizes are ours.
energy: {start: 3, stop: 6.4, step: 0.001}
beam: {voltage: 200, gap: 5}
particle:
  shape: sphere
  radius: [300, 500]
  material: SiO2
