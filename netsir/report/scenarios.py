"""The figure of `netsir scenario`."""

from pathlib import Path

import pandas as pd

from netsir.report.figures import line_chart, save_png, side_by_side


def draw_scenarios(totals: pd.DataFrame, daily: pd.DataFrame, path: Path) -> None:
    start, stop = (daily["date"].iloc[totals.loc[0, end]].isoformat() for end in ("start", "stop"))
    courses = daily.assign(infections=daily.groupby("policy")["new_infections"].cumsum())
    titles = {"infected": "Infected (control in grey)", "infections": "Infections so far"}
    charts = [
        line_chart(
            courses,
            x="date",
            y=name,
            color="policy",
            title=title,
            y_title="people",
            shaded=(f"{start}Z", f"{stop}Z"),
        )
        for name, title in titles.items()
    ]
    save_png(side_by_side(*charts), path)
