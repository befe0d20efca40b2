# The traditional genetic algorithm.
name: ga
function: tnep.search.genetic.ga.ga
population: null # default: 50; from 100 corridors 100; with several stages 130
selection: tournament # or proportional
tournament: 3
scaling: 2.0 # proportional selection: offspring that the best member expects
recombination_rate: 0.9
mutation_rate: 1.0 # chance that a stage gains or loses one circuit
elite: 2 # members that pass on unchanged
density: 0.1 # chance of each circuit, up to three a corridor, in a random plan
penalty: 100.0 # a MW shed costs this many times the mean candidate's cost per MW
stall: 500 # generations without a cheaper feasible plan
max_iterations: null
max_lps: null
max_seconds: null
