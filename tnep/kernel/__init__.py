"""Linear programs on a DC network. Nothing here knows of plans, stages or counting."""
