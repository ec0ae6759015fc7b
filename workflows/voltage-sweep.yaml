name: A silicon sphere, by acceleration voltage
description: >-
  The Mie modes keep their energies at every voltage. Slow electrons hardly excite them, since their field
  reaches less far into the sphere.
energy: {start: 1.5, stop: 3.2, num: 171}
beam:
  voltage: [10, 30, 60, 100, 200, 300]
  gap: 10
particle:
  shape: sphere
  radius: 90
  material: main/Si/Aspnes
