name: "Figure 3: chains of elliptical silicon disks"
description: >-
  A lattice resonance near 1.7 eV sharpens as the chain grows. In the infinite chain it is dark, since
  Smith-Purcell emission starts at 1.7365 eV, and above that the light narrows onto the first-order cone.
# Needs eelsweep[shapes]. The paper gives the disk's size, the pitch, the speed and the beam's distance. Our
# choices, where it gives none that we can use: the long axes point at the beam and the disks' own axes lie
# along the chain; the edges are sharp; the permittivity is the database's a-Si; the energies; and the fixed
# order of 8, which gives the shape of the spectra but not their converged height. The run warns of that, and
# that the circumscribing spheres overlap by 6 nm, though the disks are 204 nm apart.
energy: {start: 1.35, stop: 3.0, step: 0.01}
beam: {beta: 0.7, gap: 7} # from the circumscribing spheres, 14 nm from the tips
particle:
  shape: cylinder
  semi_axes: {x: 143, y: 48}
  height: 90
  material: a-Si
chain:
  length: [1, 3, 5, 9, 15, inf]
  pitch: 294
lmax: 8
tolerance: 0.05 # for the mesh, whose error the lattice resonance magnifies
outputs:
  angular: # for the finite chains
    theta: {start: 0, stop: 180, step: 1}
  orders: true # for the infinite one
