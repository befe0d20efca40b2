# Our own algorithm, for real work: local optima that differ, and detours from them.
name: ega_plus
function: tnep.search.plus.ega_plus.ega_plus
population: 30 # at most
novelty: 0.02 # share of a member's outlay that must lie outside the range of the cheaper ones
fatigue: 0.08 # how much dearer a parent counts after one offspring for each built corridor
patience: 60 # generations without a gain, after which a new population starts
restart_rate: 0.005 # share of offspring built from nothing
recombination_rate: 1.0 # chance that the best plan tries the regions where an offspring saves
detour_rate: 1.0 # share of the others that do without one corridor; the rest are polished
detour_ruin: 0.75 # chance that a detour also removes a nearby circuit, again and again
tries: 4 # ruin-and-recreate moves on each corridor that has changed
ruin: 0.35 # chance that a move also removes a nearby circuit, again and again
noise: 0.5 # mean sigma of the log-normal noise on costs
by_duals: 0.9 # chance that a repair step picks by relief at the LP's duals
markup: 150.0 # on the LP's price of a flow that a real circuit would not draw
inertia: 0.0002 # the LP's price of redispatch in the first descent; a typical candidate's is 0.2
remember_lps: true # keep the stand-ins that an LP named, and take a quick verdict on a removal
remember_removals: true # retry a failed removal only once something could stand in for it
stall: 300 # generations without a cheaper plan
max_iterations: null
max_lps: null
max_seconds: null
