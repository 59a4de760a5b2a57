from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest
from samples import START, history, table

import wardcast
from wardcast.data.history import Pool


def test_a_gap_is_filled_only_from_values_up_to_the_origin():
    whole = history([1, 2, np.nan, np.nan, 11, np.nan, 1000])
    assert whole.values.tolist() == [1, 2, 5, 8, 11, 505.5, 1000]
    inside_a_gap = whole.cut(6)
    assert inside_a_gap.values.tolist() == [1, 2, 5, 8, 11]
    assert inside_a_gap.origin == START + timedelta(days=4)


def test_a_cut_is_a_read_only_copy():
    cut = history([1, 2, 3, 4]).cut(2)
    assert cut.values.base is None
    with pytest.raises(ValueError, match="read-only"):
        cut.values[0] = 9


@pytest.mark.parametrize(("largest", "population"), [(5, 1e6), (250_000, 1e6), (250_001, 1e7), (3e7, 1e9)])
def test_an_unknown_population_leaves_room_for_the_counts(largest, population):
    assert history([0, largest]).population == population


def test_an_earlier_pool_drops_later_values_and_later_locations():
    late = table(b=[7, 8, 9, 10]).tail(2)
    sources = tuple(wardcast.read(table(a=[1, 2, 3, 4]).vstack(late)).histories())
    pool = Pool(sources, START + timedelta(days=2))
    assert [each.values.tolist() for each in pool.histories] == [[1, 2, 3], [9]]
    assert [each.values.tolist() for each in pool.at(START).histories] == [[1]]
    assert pool.at(START + timedelta(days=99)).day == pool.day


def test_remembered_work_belongs_to_one_origin():
    whole = history([1, 2, 3])
    assert whole.cut(2).remember("sum", lambda: 3) == 3
    assert whole.remember("sum", lambda: 6) == 6
    assert whole.cut(2).remember("sum", lambda: "computed again") == 3


def test_remembered_work_belongs_to_one_set_of_values():
    first = history([1, 2, 3])
    pooled = replace(first, pool=Pool((history([4, 5, 6]),), first.origin, first.memo))
    others = [
        replace(first, recorded=np.array([1.0, 2, 4])),
        replace(first, covariates={"tests": np.ones(3)}),
        replace(first, kind="flow"),
        pooled,
        replace(pooled, pool=replace(pooled.pool, sources=(history([4, 5, 7]),))),
    ]
    assert [each.remember("key", lambda n=n: n) for n, each in enumerate([first, *others, first])] == [*range(6), 0]
    assert [each.pool.remember("key", lambda n=n: n) for n, each in enumerate(others[3:])] == [0, 1]
