name: Chains of spheres, by impact parameter and length
description: >-
  Values are per sphere, so the finite chains approach the infinite one. Its sharp resonance near 1.7 eV lies
  below the onset of Smith-Purcell light, and shows in EELS alone.
energy: {start: 1.2, stop: 3.0, num: 181}
beam:
  voltage: 200
  impact: [110, 120, 140]
particle:
  shape: sphere
  radius: 100
  material: {epsilon: 16+0.5j}
chain:
  length: [1, 3, 5, 9, 15, inf]
  pitch: 294
