"""tnep's launcher and sweeper. Hydra imports this in every application, so it stays light."""

from collections.abc import Sequence
from typing import Any

from hydra._internal.core_plugins.basic_sweeper import BasicSweeper
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.plugins.launcher import Launcher


class ActorLauncher(Launcher):
    """Feeds a sweep to a pool of Ray actors."""

    def setup(self, *, hydra_context: Any, task_function: Any, config: Any) -> None:
        self.loader, self.config = hydra_context.config_loader, config

    def launch(self, job_overrides: Sequence[Sequence[str]], initial_job_idx: int) -> Any:
        from tnep.cli.hydra_app import launch

        return launch(self.loader, self.config, job_overrides)


class GridSweeper(BasicSweeper):
    """Hydra's grid, without composing every job twice or saving the config, secrets and all."""

    def sweep(self, arguments: list[str]) -> Any:
        assert self.hydra_context and self.launcher
        parser = OverridesParser.create(config_loader=self.hydra_context.config_loader)
        overrides = parser.parse_overrides([*self._parse_config(), *arguments])
        batches = self.split_arguments(overrides, None)
        return [self.launcher.launch(batch, 0) for batch in batches or [[]]]
