name: The light of a silicon disk on oxide
description: >-
  CL maps show the disk's magnetic and electric modes. In the spirit of Coenen and others' experiment of 2013;
  the sizes are ours.
wavelength: {start: 440, stop: 680, step: 7.5}
beam:
  voltage: 30
  x: {start: -96, stop: 96, step: 6}
  y: {start: -96, stop: 96, step: 6}
particle: {shape: cylinder, radius: 76, height: 100, material: main/Si/Green-2008}
substrate: {material: SiO2} # a wafer's thick oxide
outputs: {background: true}
