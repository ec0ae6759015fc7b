# Figure 2a of Stamatopoulou and Rockstuhl, arXiv:2602.12743.
name: Dielectric sphere (Figure 2a)
description: >-
  The peaks are the magnetic dipole, the electric dipole and the magnetic quadrupole. What EELS has more than CL
  is absorbed in the sphere.
energy: {start: 2, stop: 5, num: 301}
beam: {beta: 0.7, impact: 60}
particle:
  shape: sphere
  radius: 50
  material: {epsilon: 16+0.5j}
lmax: 4 # the paper's order; remove this line for converged values
