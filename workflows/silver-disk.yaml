name: A silver disk, from its centre to its rim
description: >-
  The dipole at 1.85 eV and higher modes sit at the rim. The breathing mode at the centre, at 3.35 eV, is the
  strongest in EELS but radiates 40% of its loss, against the dipole's 97%.
  In the spirit of Schmidt and others' experiment of 2012; the sizes are ours.
energy: {start: 1.6, stop: 3.5, num: 77}
beam:
  voltage: 200
  impact: {start: 1, stop: 127, step: 3}
particle:
  shape: cylinder
  radius: 100
  height: 30
  edge_radius: 8
  material: Ag
method: mesh
