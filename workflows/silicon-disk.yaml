name: The light of a silicon disk on oxide
description: >-
  The magnetic dipole near 575 nm is a broad ring, and an electric mode along the beam lights the centre near
  465 nm. Slow electrons excite them weakly, so they stand on the transition radiation of the disk's faces. In
  the spirit of Coenen and others' experiment of 2013; the sizes are ours.
wavelength: {start: 440, stop: 680, step: 7.5}
beam:
  voltage: 30
  x: {start: -96, stop: 96, step: 6}
  y: {start: -96, stop: 96, step: 6}
particle: {shape: cylinder, radius: 76, height: 100, material: main/Si/Green-2008}
substrate: {material: SiO2} # a wafer's thick oxide
outputs: {background: true}
