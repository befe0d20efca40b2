# Branch and bound on tnep's own LP kernel: a plan and a proved lower bound.
name: exact
function: tnep.search.exact.exact.exact
warm_start: true # start from the plan of ega_plus
gap: 0.0 # stop once the cost is within this share of the bound
plans: 1 # list this many of the cheapest plans from which no circuit can be removed
max_iterations: null # branch-and-bound nodes
max_lps: null
max_seconds: 600.0
