name: A tilt series of a silver cube
description: >-
  Maps of a corner mode and an edge mode, from -60° to 60°. Corners that lie behind each other at 0° come apart
  as the holder turns. In the spirit of Nicoletti and others' tomography of 2013; the sizes are ours.
energy: [3.33, 3.55]
beam:
  voltage: 300
  x: {start: -44, stop: 44, step: 2}
  y: {start: -36, stop: 36, step: 2}
particle: {shape: box, size: {x: 50, y: 50, z: 50}, edge_radius: 8, material: Ag}
tilt:
  y: {start: -60, stop: 60, step: 20} # about y alone, so that the mesh keeps a mirror plane
method: mesh
tolerance: 0.05
