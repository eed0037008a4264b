import os
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import petrival
import pytest

FLOW_TIME = partial(petrival.Model.delay, start="load", stop="gauge", paired=True, deadline=60)
GAUGING = {"gauge": range(2, 40, 10)}


def test_a_pool_of_processes_gives_the_same_sweep():
    cell = petrival.example("cell")
    here = cell.sweep(GAUGING, FLOW_TIME)
    with ProcessPoolExecutor(2) as pool:
        there = cell.sweep(GAUGING, FLOW_TIME, executor=pool)
    assert there == here and there.plot() == here.plot() and there.rows() == here.rows()
    assert here.safe[0].first == 2 and here.unsafe[0].last == 32


def test_a_dask_cluster_of_two_processes_gives_the_same_sweep():
    from distributed import Client, LocalCluster

    shop = petrival.example("shop")
    cluster = LocalCluster(n_workers=2, threads_per_worker=1, processes=True, host="127.0.0.1", dashboard_address=None)
    with cluster, Client(cluster) as client:
        assert len(set(client.run(os.getpid).values()) - {os.getpid()}) == 2
        there = shop.sweep({"gears": [1, 2]}, lambda own: own.assess(threads=1), executor=client.get_executor())
    assert there == shop.sweep({"gears": [1, 2]}, petrival.Model.assess)
    assert [trial.safe for trial in there.trials] == [True, False]
    assert "<svg" in there.trials[1].answer.plot().svg


def test_an_invalid_value_is_a_row_and_an_invalid_question_is_an_error():
    net = petrival.parse("tr t [T,3] p -> p\npl p (1)")
    sweep = net.sweep({"T": [0.5, 4], "p": [1, 2]}, petrival.Model.bounds)
    assert [trial.error is None for trial in sweep.trials] == [True, True, False, False]
    assert "invalid" in repr(sweep) and list(sweep.to_pandas(floats=True)["T"]) == [0.5, 0.5, 4, 4]
    with pytest.raises(petrival.InputError, match="X"):
        net.sweep({"X": [1, 2]}, petrival.Model.bounds)


def test_a_warning_comes_back_from_the_workers_once():
    net = petrival.parse("tr t [T,3] p ->")
    with ProcessPoolExecutor(2) as pool, pytest.warns(petrival.ModellingWarning) as caught:
        net.sweep({"T": [1, 2, 3]}, petrival.Model.bounds, executor=pool)
    assert [own.message.kind for own in caught if own.category is petrival.ModellingWarning] == ["no-token"]
