name: Transition radiation of gold at 30 kV
description: >-
  The light of a bare gold surface, with which CL systems are calibrated. It leaves towards the electron gun,
  and has a dark centre.
# The detector covers the angles from 10 to 80 degrees off the normal.
wavelength: {start: 400, stop: 900, step: 5}
beam: {voltage: 30}
substrate: {material: Au}
outputs:
  angular: {theta: {start: 90, stop: 180, step: 1}}
  collection: {theta_min: 100, theta_max: 170}
