name: A silver triangle on a membrane
description: >-
  Maps at rising energy show the modes of the corners, of the edges and of the centre. A further one, at 2.6 eV,
  has both the corners and the centre. In the spirit of Nelayah and others' experiment of 2007; the sizes are
  ours.
energy: {start: 1.5, stop: 3.5, step: 0.04}
beam:
  voltage: 100
  x: {start: -40, stop: 56, step: 3}
  y: {start: -54, stop: 54, step: 3}
particle: {shape: prism, sides: 3, side: 80, height: 10, edge_radius: 4, material: Ag}
substrate: {material: {epsilon: 2.3}, thickness: 20} # mica
