name: Silver disks, from the centre to the rim
description: >-
  The dipole and the higher modes sit at the rim, and the breathing mode near 3.4 eV at the centre. That one is
  strong in EELS and dark in the small disk's CL; in the large disk, which is half a wavelength across, it radiates
  40% of its loss. In the spirit of Schmidt and others' experiment of 2012; the sizes are ours.
parameters: {radius: [50, 100]}
energy: {start: 1.6, stop: 3.55, step: 0.025}
beam:
  voltage: 200
  impact: {start: 0, stop: 126, step: 3}
particle: {shape: cylinder, radius: =radius, height: =0.3*radius, edge_radius: =0.08*radius, material: Ag}
method: mesh
