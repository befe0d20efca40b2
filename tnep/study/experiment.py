"""A study's place in MLflow, and the runs that are there already."""

from collections import defaultdict
from itertools import count
from typing import Any, NamedTuple

from tnep.study.mlflow_client import ATTEMPT_TAG, KEY_TAG, STUDY_TAG, is_active, tnep_runs


class Logged(NamedTuple):
    attempt: str
    run_id: str
    complete: bool
    deleted: bool


class Experiment:
    """A deleted experiment keeps its name, and restoring it would restore every run in it.

    So it is left as it is, and the study goes on in "NAME (2)".
    """

    def __init__(self, client: Any, study: str, artifact_location: str | None) -> None:
        self._client, self._study, self._location = client, study, artifact_location
        self._id: str | None = None
        self._generations: list[Any] = []
        self.runs: dict[str, list[Logged]] = defaultdict(list)  # by key
        self._find()
        for key, logged in self._search(None):
            self.runs[key].append(logged)

    def _find(self) -> None:
        self._generations = []
        for number in count(1):
            name = self._study if number == 1 else f"{self._study} ({number})"
            found = self._client.get_experiment_by_name(name)
            if found is None:
                self._free_name = name
                return
            if number == 1 or found.tags.get(STUDY_TAG) == self._study:
                self._generations.append(found)
                if self._id is None and is_active(found):
                    self._id = found.experiment_id

    def _search(self, key: str | None) -> list[tuple[str, Logged]]:
        return [
            (run.data.tags[KEY_TAG], _logged(run, experiment))
            for experiment in self._generations
            for run in tnep_runs(self._client, experiment.experiment_id, key)
        ]

    def look_up(self, key: str) -> list[Logged]:
        """Ask MLflow again, as another command may have logged this run meanwhile."""
        if self._id is None:
            self._find()
        return [logged for _, logged in self._search(key)]

    def active_id(self, notes: list[str]) -> str:
        """The experiment for new runs, made on first need."""
        if self._id is None:
            # Without the first tag, the UI takes it for an experiment with LLM traces.
            tags = {"mlflow.experimentKind": "custom_model_development", STUDY_TAG: self._study}
            self._client.create_experiment(self._free_name, self._location, tags)
            if self._generations:
                notes.append(
                    f"the MLflow experiment {self._study!r} is deleted, and stays so; new runs "
                    f"go to {self._free_name!r}"
                )
            self._find()
        return str(self._id)


def _logged(run: Any, experiment: Any) -> Logged:
    deleted = not (is_active(run.info) and is_active(experiment))
    attempt = run.data.tags.get(ATTEMPT_TAG, "")
    return Logged(attempt, run.info.run_id, run.info.status != "RUNNING", deleted)
