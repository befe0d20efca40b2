"""Calls from compiled code back to Python, for the clock, signals and HiGHS."""

from tnep.kernel.compiled import call_python, inline
from tnep.kernel.struct import Struct

POLL = 0  # a request; whoever provides the callback may define others
# In nodes × steps, so that Python is called every few milliseconds at any network size.
WORK_PER_POLL = 200_000


class Host(Struct):
    callback: int  # the address of a `Callback`
    halted: bool
    work: int
    work_per_poll: int


@inline
def ask(host: Host, request: int) -> int:
    return call_python(host.callback, request)


@inline
def record_work(host: Host, amount: int) -> None:
    host.work += amount
    if host.work >= host.work_per_poll:
        host.work = 0
        ask(host, POLL)
