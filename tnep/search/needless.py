from tnep.search.final_pruning import builds_on as builds_on  # ALIAS
