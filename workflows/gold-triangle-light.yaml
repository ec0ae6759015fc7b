name: A gold triangle under electrons and under light
description: >-
  EELS peaks with extinction, and CL with scattering, some 40 meV to the red of them. In the spirit of Losquin
  and others' experiment of 2015; the sizes are ours.
energy: {start: 1.9, stop: 2.6, step: 0.01}
beam: {voltage: 60, x: 38} # beside a tip
particle: {shape: prism, sides: 3, side: 60, height: 30, edge_radius: 4, material: Au}
outputs: {light: true}
tolerance: 0.05
