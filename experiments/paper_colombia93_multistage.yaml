# Section 5.3 of the paper. The defaults are the paper's parameters: tournaments of 3, and on
# this system a population of 130.
defaults:
  - override /system: colombia93_multistage
study: paper_colombia93_multistage
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      algo: ga,cbga,ega,ega_plus
      seed: range(20)
