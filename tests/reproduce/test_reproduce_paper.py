import pandas as pd
import pytest
import vl_convert
from numpy.testing import assert_allclose

from netsir.report.figures import line_chart
from netsir.reproduce.paper import reproduce


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    return reproduce(tmp_path_factory.mktemp("paper") / "new folder")


def numbers(written, figure):
    (path,) = (path for path in written if path.match(f"figure-{figure}-*.csv"))
    return pd.read_csv(path)


def test_each_figure_is_a_picture_and_a_table(written):
    pictures = [path for path in written if path.suffix == ".png"]
    assert len(pictures) == 6
    for picture in pictures:
        assert picture.read_bytes().startswith(b"\x89PNG")
        assert picture.with_suffix(".csv") in written


def test_lafayette_peaks_at_75_and_its_active_cases_near_80(written):
    assert numbers(written, 2).query("node == 'Lafayette'").set_index("k")["x"].idxmax() == 75
    assert numbers(written, 3).set_index("k")["active"].idxmax() == pytest.approx(80, abs=2)


def test_measured_error_is_proposition_ones(written):
    errors = numbers(written, 4)
    assert_allclose(errors["error"], errors["proposition_1"], atol=1e-10)


def test_estimated_states_end_the_outbreak_sooner_than_true_ones(written):
    last = numbers(written, 5).query("k == 300").set_index("policy")
    assert_allclose(
        last["mean_s"][["no control", "true states"]], [0.0231452, 0.8737027], atol=1e-7
    )
    assert last["mean_x"]["estimated states"] < last["mean_x"]["true states"]


@pytest.mark.parametrize(("figure", "stops"), [(6, {50, 100}), (7, {50, 150})])
def test_infection_returns_when_control_is_lifted(written, figure, stops):
    table = numbers(written, figure).query("policy != 'no control'")
    assert set(table["stop"]) == stops
    for (stop, _), course in table.groupby(["stop", "policy"]):
        infected = course.set_index("k")["mean_x"]
        assert infected[stop - 1] > infected[stop] < infected.loc[stop:].max() / 5


def test_line_chart_draws_dates_and_a_line_for_each_series():
    dates = pd.to_datetime(["2021-03-01", "2021-06-01"] * 2)
    table = pd.DataFrame({"date": dates, "people": [1, 2, 3, 4], "policy": list("aabb")})
    shaded = ("2021-04-01", "2021-05-01")
    chart = line_chart(table, x="date", y="people", color="policy", title="Two", shaded=shaded)
    picture = vl_convert.vegalite_to_svg(chart)
    assert picture.count('aria-roledescription="line mark"') == 2
    assert "Apr" in picture
