name: A silver cube on a nitride membrane
description: >-
  The membrane splits the modes of the corners, the edges and the faces. They come once below 3 eV, as do those
  beside a membrane, and again above, as on the free side. In the spirit of Nicoletti and others' experiment of
  2013; the sizes are ours.
energy: {start: 1.9, stop: 3.76, step: 0.03}
beam:
  voltage: 300
  x: {start: -66.5, stop: 66.5, step: 3.5}
  y: {start: -66.5, stop: 66.5, step: 3.5}
particle: {shape: box, size: {x: 100, y: 100, z: 100}, edge_radius: 8, material: Ag}
substrate: {material: Si3N4, thickness: 30}
