"""Shows the progress and the messages of a sweep."""

import shlex
import sys
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path

from tqdm import tqdm

from tnep.cli.streams import say as say
from tnep.model.defaults import DEFAULT_STORE
from tnep.model.errors import InputError
from tnep.study.jobs import Settings
from tnep.study.store import mlflow_address
from tnep.study.sweep import ShowProgress, Sweep, sweep_session


def open_sweep(
    settings: Settings, command: str, shown_later: tuple[str, ...] = ()
) -> AbstractContextManager[Sweep]:
    """`shown_later` are the notes that the command itself prints beside its answer."""
    return sweep_session(settings, command, _Console(shown_later))


class _Console:
    def __init__(self, shown_later: tuple[str, ...]) -> None:
        self._shown_later = shown_later

    def note(self, text: str) -> None:
        if text not in self._shown_later:
            say(f"Note: {text}")

    def file_damaged(self, error: InputError, kept_as: Path) -> None:
        say(f"{error}. It is kept as {kept_as.name}, and the run is repeated.")

    def runs_reused(self, reused: int, total: int) -> None:
        say(f"The store has {reused} of the {total} runs; fresh=true repeats them.")

    @contextmanager
    def progress(self, total: int) -> Iterator[ShowProgress]:
        interval, shown_at = 0.2 if sys.stderr.isatty() else 5.0, time.monotonic()

        def show(finished: int, workers: int) -> None:
            nonlocal shown_at
            if finished > bar.n:
                bar.update()
            elif time.monotonic() - shown_at > 5 * interval:
                shown_at = time.monotonic()
                bar.set_postfix_str(f"{workers} workers" if workers else "waiting for workers")

        with tqdm(total=total, unit="run", mininterval=interval, smoothing=0.05) as bar:
            yield show

    def logging_ended(self, settings: Settings, is_done: bool, error: str | None) -> None:
        store, address = settings.store, mlflow_address(settings.store, settings.tracking_uri)
        if not is_done:
            say("MLflow is behind; the next command on this store logs the rest.")
        elif error:
            say(
                f"MLflow at {address} failed: {error}. The run files are saved, and the next "
                "command logs what is missing."
            )
        elif settings.tracking_uri:
            print(f"\nLogged to {address}")
        else:
            flag = "" if store == DEFAULT_STORE else f" --store {shlex.quote(str(store))}"
            print(f"\nCompare runs in the browser: tnep ui{flag}")
