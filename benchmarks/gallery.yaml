# The sections of docs/gallery.md: each workflow, with the options of `eelsweep plot` that make its picture.
Maps of plasmons:
  silver-triangle: --at 1.98,2.86,3.34
  silver-cube: --at 2.44,2.8,2.95,3.13,3.46,3.67
  gold-bowtie: --at 1.93,2.07,2.2
  beam-map: --peaks 4
  heptamer-map: ""
  silver-cube-tilt: ""
  gold-pebble: --peaks 2
Line scans:
  silver-disk: ""
  silver-wire-scan: -v eels --log
  aluminium-in-oxide: --peaks 2
Dielectrics and phonons:
  silicon-disk: -v cl --at 462.5,500,575
  silicon-sphere-cl: -v cl
  magnesia-cube: --peaks 3
  silica-whispering-gallery: -v eels --log
  voltage-sweep: ""
Spectra of metal particles:
  silver-dimer: ""
  gold-triangle-light: ""
  silver-on-nitride: --subtract-background
  gold-nanorod: ""
  gold-in-water: ""
  metals: ""
Light by direction:
  sphere-polarimetry: --polar
  transition-radiation: --polar --at 600
  smith-purcell-voltage: -v cl_angular
  smith-purcell: ""
  chain-sweep: ""
The figures of Stamatopoulou and Rockstuhl:
  figure-2a-sphere: ""
  figure-2b-wire: ""
  figure-2c-disk: ""
  figure-3-chain: -s chain_length=1,5,15,inf
  figure-4-sphere: ""
  figure-4-arrays: ""
