"""Solves one LP from start to end. This is the kernel's entry point."""

from tnep.kernel import simplex
from tnep.kernel.compiled import jit
from tnep.kernel.factor import factorise
from tnep.kernel.host import Host, record_work
from tnep.kernel.lp import LP, pivot_work
from tnep.kernel.outages import Outages, add_broken_pairs
from tnep.kernel.simplex import OPTIMAL, UNCERTIFIED, UNFINISHED
from tnep.kernel.warm_start import mark_resumable, resume

PIVOTS_PER_POLL = 32


@jit
def solve_lp(lp: LP, outages: Outages, host: Host, cutoff: float, may_resume: bool) -> int:
    """Solve from the last basis if it fits, and else, or if that goes wrong, from scratch.

    `may_resume` says that the variables and rows mean what they did in the last LP.
    """
    lp.resumed = may_resume and lp.has_basis and resume(lp, host)
    lp.has_basis = False
    cutoff += simplex.DUALITY_GAP  # the certificate's round-off
    while True:
        lp.pairs.count = 0
        if not lp.resumed:
            if not factorise(lp.factor, lp.circuits):
                return UNCERTIFIED
            simplex.start(lp)
        status = UNFINISHED
        for _ in range(10 + len(lp.row_low) // 4):  # so that cycling comes to an end
            status = simplex.iterate(lp, cutoff, PIVOTS_PER_POLL)
            if status == OPTIMAL and outages.apply:
                status = add_broken_pairs(lp, outages, host)
            if status != UNFINISHED or host.halted:
                break
            record_work(host, PIVOTS_PER_POLL * pivot_work(lp))
        if status != UNCERTIFIED and status != UNFINISHED:
            mark_resumable(lp)
            return status
        if not lp.resumed or host.halted:
            return status
        lp.resumed = False
