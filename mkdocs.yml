site_name: eelsweep
site_description: Electron energy-loss and cathodoluminescence spectra of nanostructures
strict: true
use_directory_urls: false # so that the site also opens from a folder
exclude_docs: |
  *.py
  __pycache__/
hooks: [docs/outside_links.py]
watch: [README.md]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: readthedocs
  highlightjs: false # which would be fetched from the internet
extra_css: [site.css]

plugins: [search]

markdown_extensions:
  - pymdownx.highlight: {noclasses: true}
  - pymdownx.superfences
  - toc: {permalink: true}

nav:
  - Home: index.md
  - Start:
      - Tutorial: tutorial.md
      - Gallery: gallery.md
      - From MNPBEM: mnpbem.md
  - The sample:
      - The sweep file: sweep-file.md
      - Materials: materials.md
      - Shapes: shapes.md
      - Models: models.md
      - T-matrix files: particle-files.md
      - Substrates: substrates.md
      - Beams through particles: crossing.md
      - Optical cross sections: light.md
  - Running:
      - Running a sweep: running.md
      - Clusters: clusters.md
      - Containers: containers.md
      - Python: python.md
      - treams' own objects: treams.md
  - Results:
      - The result: result.md
      - Plots: plots.md
      - Broadening and exports: export.md
  - Behind it:
      - The T-matrix method: method.md
      - The mesh method: mesh.md
      - Validation: validation.md
      - Performance: performance.md
      - Architecture: architecture.md
