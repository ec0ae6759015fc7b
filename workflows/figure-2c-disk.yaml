name: "Figure 2c: an elliptical disk of amorphous silicon"
description: >-
  The peaks are broad, and each is a mixture of multipoles. This close to the tip the series converges slowly,
  so order 8 shows the shape of the spectrum but not its converged height, and the run says so.
# Needs eelsweep[shapes]. The paper gives the disk's size, the speed and the beam's distance. Our choices, where
# it gives none that we can use: the long axis points at the beam and the disk's own axis lies along it; the
# edges are sharp; the permittivity is the database's a-Si; the energies; and the order.
energy: {start: 1.35, stop: 3.0, step: 0.01}
beam: {beta: 0.7, gap: 10} # from the circumscribing sphere, 17 nm from the tip
particle:
  shape: cylinder
  semi_axes: {x: 143, y: 48}
  height: 90
  material: a-Si
lmax: 8
tolerance: 0.05 # for the mesh; as in figure-3-chain, so that the two share their T-matrices
outputs:
  multipoles: 3
