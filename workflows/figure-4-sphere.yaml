# The single sphere in Figure 4 of Stamatopoulou and Rockstuhl, arXiv:2602.12743. The grid of energies is ours.
name: One aluminium sphere (Figure 4)
description: >-
  The dipole plasmon near 3.3 eV radiates most of what it takes, and the higher modes ever less. The beam is as
  far from the sphere as from the nearest spheres of figure-4-arrays.
energy: {start: 1, stop: 12, num: 200}
beam: {beta: 0.7, impact: 84.85}
particle:
  shape: sphere
  radius: 50
  material:
    drude: {epsilon_inf: 1, plasma: 15, damping: 1.06}
lmax: 6 # the paper's order; remove this line for converged values
