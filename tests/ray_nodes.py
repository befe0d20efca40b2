"""Runs a cluster on loopback with Ray's own test utility, taking one order a line.

`ray start` cannot serve: it joins no node in loopback-only mode, and listens on every interface
outside it.
"""

import json
import os
import sys
import time

from ray.cluster_utils import Cluster

NODE = {
    "node_ip_address": "127.0.0.1",
    "num_gpus": 0,
    "resources": {"TPU": 0},
    "object_store_memory": 100_000_000,
}


def has_missed_a_death():
    """A driver that starts now could be attached to the dead node."""
    raylets = [node.all_processes["raylet"][0].process for node in cluster.list_all_nodes()]
    believed_alive = sum(node["Alive"] for node in cluster.global_state.node_table())
    return believed_alive > sum(raylet.poll() is None for raylet in raylets)


cluster = Cluster()
cluster.add_node(num_cpus=0, include_dashboard=False, gcs_server_port=int(sys.argv[1]), **NODE)
print("node 0", flush=True)
for order in sys.stdin:
    while has_missed_a_death():
        time.sleep(0.1)
    os.environ.update(json.loads(order))
    node = cluster.add_node(num_cpus=1, **NODE)
    print("node", node.all_processes["raylet"][0].process.pid, flush=True)
