# N-1 secure plans. Run security_bounds as well, for their gaps.
defaults:
  - override /algo: ega_plus
study: security
system:
  security: n-1
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      system: colombia93,brazil46,ieee24,garver6,garver6_fixed
      seed: range(20)
