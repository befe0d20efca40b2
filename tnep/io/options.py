from tnep.io.settings import SystemSettings as SystemOptions  # noqa: F401  # ALIAS
