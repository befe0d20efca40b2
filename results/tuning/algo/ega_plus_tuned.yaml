# Made by tnep tune algo=ga,cbga,ega,ega_plus system=brazil46,colombia93 --trials 21 --out results/tuning
name: ega_plus_tuned
function: tnep.search.plus.ega_plus.ega_plus
population: 18
restart_rate: 0.0167
recombination_rate: 0.932
tries: 7
ruin: 0.097
noise: 0.302
by_duals: 0.484
remember_lps: true
remember_removals: true
stall: 300
max_iterations: null
max_lps: null
max_seconds: null
