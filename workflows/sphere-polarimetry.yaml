name: CL polarimetry of a silicon sphere
description: >-
  The Stokes parameters of the light by direction. The beam passes on the side of +x, so the light is mirrored in
  y, with opposite handedness on the two sides. The sizes are ours.
wavelength: 560
beam: {voltage: 30, gap: 3}
particle: {shape: sphere, radius: 85, material: Si}
outputs:
  angular:
    theta: {start: 0, stop: 180, step: 3}
    phi: {start: 0, stop: 355, step: 5}
    stokes: true
