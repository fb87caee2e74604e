import os
import signal

import pandas as pd
import pytest
from economies import open_fund

from alm_abm import run

pytestmark = pytest.mark.slow


def test_a_dask_cluster_that_loses_a_worker_gives_the_serial_results(tmp_path):
    distributed = pytest.importorskip("distributed")
    scenario = open_fund(var={}, paths=10 * 2048)
    cluster = distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    )
    with cluster, distributed.Client(cluster, set_as_default=False) as client:
        victim = next(iter(client.run(os.getpid).values()))

        def kill_one(done, total):
            if done == 2:
                os.kill(victim, signal.SIGKILL)

        address = cluster.scheduler_address
        results = run(scenario, scheduler=address, progress=kill_one, out=tmp_path / "out")
    pd.testing.assert_frame_equal(results.summary, run(scenario).summary, check_exact=True)
