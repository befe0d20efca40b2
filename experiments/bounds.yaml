# Lower bounds for the Colombian systems.
defaults:
  - override /algo: milp
study: bounds
algo:
  warm_start: true
  max_seconds: 900
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      system: colombia93_multistage,colombia93
