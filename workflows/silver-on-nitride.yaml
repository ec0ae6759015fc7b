name: A silver sphere on nitride membranes
description: >-
  The sphere touches the membrane, which shifts its dipole plasmon to the red. From about 15 nm on, a further
  plasmon rings in the gap, near 3.05 eV.
# Plot with --subtract-background for what the sphere adds.
energy: {start: 2.8, stop: 3.9, step: 0.01}
beam: {voltage: 200, gap: 10}
particle: {shape: sphere, radius: 25, material: Ag}
substrate:
  material: Si3N4
  thickness: [0, 1, 5, 15, 50]
outputs: {background: true}
