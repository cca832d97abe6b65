"""Input past its limit is refused under caps on memory and processor time. benchmarks/input_limits.py times that."""

import pytest

from input_limits import CAP_TO_REFUSE, INPUTS, cost_of

SLOW_TO_WRITE = {"cells of a CSV grid", "pixels of a raster"}  # The lines of CSV and test_map_file.py stand for these.


@pytest.mark.parametrize("name", sorted(INPUTS.keys() - SLOW_TO_WRITE))
def test_too_large_an_input_is_refused_with_its_limit(name):
    refusal = cost_of(name, INPUTS[name].too_large, CAP_TO_REFUSE).refusal
    assert any(words in refusal for words in ("the limit is", "at most", "more than"))
