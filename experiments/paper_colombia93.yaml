# Section 5.2 of the paper. The defaults are the paper's parameters: tournaments of 3, and on
# this system a population of 100.
defaults:
  - override /system: colombia93
study: paper_colombia93
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      algo: ga,cbga,ega,ega_plus
      seed: range(20)
