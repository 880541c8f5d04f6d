import numpy as np
import pytest

from netsir.repair.grids import WIDE, previous_day, running_total


@pytest.mark.parametrize("nodes", [1, WIDE])
def test_narrow_and_wide_grids_accumulate_alike(nodes):
    daily = np.tile([[0], [2], [np.nan], [3], [0]], nodes)

    assert running_total(daily).T.tolist() == [[0, 2, 2, 5, 5]] * nodes
    assert previous_day(daily > 0).T.tolist() == [[-1, -1, 1, 1, 3]] * nodes
