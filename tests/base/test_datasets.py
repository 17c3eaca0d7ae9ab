import pytest
from alphastable import datasets
from known import table
from numpy.testing import assert_array_equal


@pytest.mark.parametrize("name", datasets.__all__)
def test_a_data_set_is_the_published_one(shared_data, name):
    assert_array_equal(getattr(datasets, name)(), table(shared_data, name), strict=True)


def test_each_call_gives_a_fresh_array():
    datasets.galaxy()[:] = 0
    assert datasets.galaxy().min() == 9.172
