# The sections of docs/gallery.md: each workflow, with the options of `eelsweep plot` that make its picture.
Maps of plasmons:
  gold-bowtie: --at 1.93,2.07,2.2
  beam-map: --peaks 4
  heptamer-map: ""
  silver-cube-tilt: ""
Line scans:
  aluminium-in-oxide: --peaks 2
Dielectrics and phonons:
  silicon-sphere-cl: -v cl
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
