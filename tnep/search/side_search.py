import sys  # ALIAS: the whole file

from tnep.search import auxiliary_search
from tnep.search.auxiliary_search import Outcome as Found
from tnep.search.auxiliary_search import cheapest_of, pruned, search_near, try_to_prove

__all__ = ["Found", "cheapest_of", "pruned", "search_near", "try_to_prove"]
vars(auxiliary_search)["Found"] = Found
sys.modules[__name__] = auxiliary_search
