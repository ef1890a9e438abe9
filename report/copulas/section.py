"""The report's comparison of copulas."""

import pandas as pd

from ...core.display import percent
from ..answer import decimals, interval
from ..rendering import image
from .plot import plot_copulas


def copulas_section(table: pd.DataFrame, curves: pd.DataFrame) -> dict[str, object]:
    ci, orientation = table.attrs["ci"], table.attrs["orientation"]
    differences = [
        "" if row.copula == "free" else f"{row.vs_free:+,.1f} ({row.vs_free_se:,.1f})"
        for row in table.itertuples()
    ]
    columns = {
        "Copula": table["copula"].str.capitalize(),
        "Orientation": table["orientation"],
        "Tau": table["tau"].map(decimals),
        f"{percent(ci)} interval": list(map(interval, table["lower"], table["upper"])),
        "Against free (se)": differences,
    }
    images = [
        image(
            plot_copulas(rows, ci=ci, orientation=orientation),
            f"Lambda of the {name.capitalize()} copula, over the free model's band.",
        )
        for name, rows in curves.groupby("copula", sort=False)
    ]
    readable = pd.DataFrame(columns).set_index("Copula")
    return {"table": readable, "sentence": table.attrs["sentence"], "images": images}
