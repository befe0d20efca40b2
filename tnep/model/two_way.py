from tnep.model.assets import two_way_links as two_way_links  # ALIAS
