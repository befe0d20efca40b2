"""`tnep report`: the report on a store's runs."""

import os
from argparse import Namespace

from tnep.report.build import write_report


def main(args: Namespace) -> int:
    uri = args.tracking_uri or os.environ.get("MLFLOW_TRACKING_URI")
    write_report(
        args.store, args.out, uri, studies=args.study, target=args.target, command=args.typed
    )
    return 0
