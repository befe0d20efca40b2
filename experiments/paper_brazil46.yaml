# Section 5.1 of the paper. The defaults are the paper's parameters: tournaments of 3, and on
# this system a population of 50.
defaults:
  - override /system: brazil46
study: paper_brazil46
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      algo: ga,cbga,ega,ega_plus
      seed: range(20)
