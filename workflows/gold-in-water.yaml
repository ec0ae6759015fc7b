name: A gold sphere in water
description: >-
  The dipolar plasmon moves to the red and grows brighter as the sphere grows. In the largest sphere, EELS has a
  second peak at 520 nm, from higher modes that hardly radiate.
wavelength: {start: 400, stop: 800, step: 2}
beam:
  voltage: 100 # above 264 kV the electron would emit Cherenkov light in water
  gap: 5
host: 1.7689 # a refractive index of 1.33
particle:
  shape: sphere
  radius: [20, 35, 50]
  material: Au
