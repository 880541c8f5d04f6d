import pandas as pd
import pytest
from harness import POPULATIONS, frame, growing_counts

import netsir as package

NODES = pd.DataFrame(POPULATIONS.items(), columns=["node", "population"])


def test_api_gives_the_tables_of_a_run(project, netsir):
    counts = growing_counts()
    netsir("run --direct --method robust --as-of 2021-04-01")

    result = package.analyze(
        counts, NODES, mobility=pd.read_csv("mobility.csv"), as_of="2021-04-01"
    )

    for table in ("observations", "estimates", "allocations", "stability", "forecasts"):
        pd.testing.assert_frame_equal(
            getattr(result, table), frame(f"FROM {table}"), check_dtype=False
        )
    pd.testing.assert_frame_equal(counts, growing_counts())


@pytest.mark.parametrize(
    ("options", "cause"),
    [({"epsilom": 0.1}, "epsilon"), ({"lag": -1}, "--lag"), ({"data_dir": "x"}, "commands")],
)
def test_bad_option_raises_an_input_error(options, cause):
    with pytest.raises(package.InputError, match=cause):
        package.analyze(growing_counts(), NODES, **options)
