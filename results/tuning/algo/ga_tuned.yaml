# Made by tnep tune algo=ga,cbga,ega,ega_plus system=brazil46,colombia93 --trials 21 --out results/tuning
name: ga_tuned
function: tnep.search.genetic.ga.ga
population: 233
selection: tournament
tournament: 6
scaling: 2.0
recombination_rate: 0.838
mutation_rate: 0.678
elite: 2
density: 0.0361
penalty: 213.0
stall: 500
max_iterations: null
max_lps: null
max_seconds: null
