from tnep.model.assets import CostSegments as Blocks  # ALIAS
from tnep.model.time import Economics  # ALIAS

__all__ = ["Blocks", "Economics"]
