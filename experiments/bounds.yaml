# Lower bounds for the bundled systems.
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
      system: colombia93_multistage,colombia93,brazil46_fixed,brazil46,ieee24,garver6_fixed,garver6
