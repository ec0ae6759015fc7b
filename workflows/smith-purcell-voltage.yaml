name: Smith-Purcell light of a chain, by voltage and angle
description: >-
  At one wavelength, each cone cos(theta) = 1/beta - n wavelength/pitch first appears forwards, and swings
  backwards as the electron gets faster. The sizes are ours.
wavelength: 600
beam:
  voltage: {start: 12, stop: 300, num: 100, log: true}
  gap: 5
particle: {shape: sphere, radius: 70, material: Si}
chain: {length: 20, pitch: 400}
outputs:
  angular:
    theta: {start: 0, stop: 180, step: 1}
