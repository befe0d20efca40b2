from tnep.model.defaults import defaults
from tnep.search.registry import configure
from tnep.search.solve import run


def run_until(system, algo, seed, cost):
    """A run with the defaults, which ends once it has a plan of this cost."""
    algorithm = configure(defaults("algo", algo))
    return run(system, algorithm, seed, lambda evaluator: evaluator.best_cost < cost + 1e-5)
