# The paper's three modifications of CBGA, in every combination, on the systems of its Section 6.
defaults:
  - override /algo: cbga
study: factorial
algo:
  name: steady_state
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      system: colombia93,colombia93_multistage
      algo.start: random,repaired,vgs
      algo.improvement: repair,full
      algo.min_distance: 1,2
      seed: range(20)
