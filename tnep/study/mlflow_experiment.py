"""A study's experiment in MLflow, and the runs that it already holds."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from functools import partial
from itertools import count
from pathlib import Path
from typing import Any

from tnep.study import mlflow_client, mlflow_database
from tnep.study.mlflow_client import STUDY_TAG, LoggedRun, is_active

Lister = Callable[[Any, str | None], Iterable[LoggedRun]]  # takes an experiment, and a key


def run_lister(client: Any, root: Path, uri: str | None) -> Lister:
    if uri:
        return partial(mlflow_client.logged_runs, client)
    return partial(mlflow_database.logged_runs, root)


class Experiment:
    """The experiment to which a study's runs are logged.

    A deleted one keeps its name, and restoring it would restore all its runs. So the study
    continues in "NAME (2)".
    """

    def __init__(self, client: Any, list_runs: Lister, study: str, location: str | None) -> None:
        self._client, self._list_runs = client, list_runs
        self._study, self._location = study, location
        self._active: Any = None
        self._generations: list[Any] = []
        self.runs: dict[str, list[LoggedRun]] = defaultdict(list)  # by key
        for logged in self.look_up(None):
            self.runs[logged.key].append(logged)

    def _find(self) -> None:
        self._generations = []
        for number in count(1):
            name = self._study if number == 1 else f"{self._study} ({number})"
            experiment = self._client.get_experiment_by_name(name)
            if experiment is None:
                self._free_name = name
                return
            if number == 1 or experiment.tags.get(STUDY_TAG) == self._study:
                self._generations.append(experiment)
                if self._active is None and is_active(experiment):
                    self._active = experiment

    def look_up(self, key: str | None) -> list[LoggedRun]:
        """Ask MLflow itself, as another command may have logged this run meanwhile."""
        if self._active is None:
            self._find()
        return [run for experiment in self._generations for run in self._list_runs(experiment, key)]

    def active(self, notes: list[str]) -> Any:
        """MLflow's experiment for new runs, made on first need."""
        if self._active is None:
            # Without the first tag, the UI takes it for an experiment with LLM traces.
            tags = {"mlflow.experimentKind": "custom_model_development", STUDY_TAG: self._study}
            self._client.create_experiment(self._free_name, self._location, tags)
            if self._generations:
                notes.append(
                    f"the MLflow experiment {self._study!r} is deleted, and stays so; new runs "
                    f"go to {self._free_name!r}"
                )
            self._find()
        return self._active
