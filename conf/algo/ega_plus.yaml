# Our own algorithm, for real work: a few local optima, recombined by network region.
name: ega_plus
function: tnep.search.plus.ega_plus.ega_plus
population: 4
restart_rate: 0.06 # share of offspring built from nothing
recombination_rate: 0.7 # share of the others that are recombined; the rest search on from a member
tries: 8 # ruin-and-recreate moves on each corridor that has changed
ruin: 0.5 # chance that a move also removes a nearby circuit, again and again
noise: 0.5 # mean sigma of the log-normal noise on costs
by_duals: 0.8 # chance that a repair step picks by relief at the LP's duals
remember_lps: true # solve each topology once
remember_removals: true # retry a failed removal only once something could stand in for it
stall: 300 # offspring without a cheaper plan
max_iterations: null
max_lps: null
max_seconds: null
