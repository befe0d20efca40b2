# ega_plus less one ingredient at a time (see without/), on a budget of LPs. With 5% more demand
# these systems are harder than the originals, on which most variants succeed at once.
defaults:
  - override /algo: ega_plus
study: ablation
system:
  demand_scale: 1.05
  generation_scale: 1.05
algo:
  max_lps: 12000
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      system: brazil46_fixed,colombia93,colombia93_multistage
      +without: nothing,detours,population,markup,duals,lp_memory,removal_memory,recombination,restarts,wide_ruin,noise,descent
      seed: range(20)
