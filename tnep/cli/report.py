"""`tnep report`: the report on a store's runs."""

import os
from argparse import Namespace

from tnep.report.build import write_report
from tnep.report.look import Look


def main(args: Namespace) -> int:
    uri = args.tracking_uri or os.environ.get("MLFLOW_TRACKING_URI")
    write_report(
        args.store,
        args.out,
        uri,
        command=args.typed,
        look=Look(dict(args.label), args.size, args.style),
        paper=args.paper,
        studies=args.study,
        target=dict(args.target),
    )
    return 0
