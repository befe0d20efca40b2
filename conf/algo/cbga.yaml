# The Chu-Beasley genetic algorithm.
name: cbga
function: tnep.search.genetic.cbga.cbga
population: null # default: 50; from 100 corridors 100; with several stages 130
tournament: 3
mutation_rate: 1.0 # chance that a stage gains or loses one circuit
density: 0.03 # chance of each circuit, up to three a corridor, in a random plan
noise: 0.5 # sigma of the log-normal noise on costs in VGS
stall: 5000 # offspring without a cheaper plan
max_iterations: null
max_lps: null
max_seconds: null
