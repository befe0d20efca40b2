# CBGA from a sparse start, in the same studies as the paper's other runs.
defaults:
  - override /algo: cbga
study: paper_${system.name}
algo:
  density: 0.03
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      system: brazil46,colombia93,colombia93_multistage
      seed: range(20)
