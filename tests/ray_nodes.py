"""Runs a cluster on loopback with Ray's own test utility, taking one order a line.

`ray start` cannot serve: it joins no node in loopback-only mode, and listens on every interface
outside it.
"""

import json
import os
import sys

from ray.cluster_utils import Cluster

NODE = {
    "node_ip_address": "127.0.0.1",
    "num_gpus": 0,
    "resources": {"TPU": 0},
    "object_store_memory": 100_000_000,
}

cluster = Cluster()
cluster.add_node(num_cpus=0, include_dashboard=False, gcs_server_port=int(sys.argv[1]), **NODE)
print("node 0", flush=True)
for order in sys.stdin:
    os.environ.update(json.loads(order))
    node = cluster.add_node(num_cpus=1, **NODE)
    print("node", node.all_processes["raylet"][0].process.pid, flush=True)
