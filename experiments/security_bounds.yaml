# Lower bounds for the N-1 secure plans, in the same study.
defaults:
  - override /algo: milp
study: security
system:
  security: n-1
algo:
  warm_start: true
  max_seconds: 300
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      system: ieee24,colombia93,brazil46,garver6,garver6_fixed
