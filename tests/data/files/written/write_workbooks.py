"""Writes cells.xlsx, cells.xls and cells.ods here: synthetic claims, calculated by LibreOffice.

uv run python tests/data/files/written/write_workbooks.py
"""

import subprocess
import tempfile
from datetime import date
from pathlib import Path

from openpyxl import Workbook

opened, closed, second, third = (date(2024, 3, day) for day in (1, 9, 2, 3))
sheet = Workbook().active
sheet.append(["opened", "closed", "first", "formula", "error", "down", "across", "beside", "x"])
sheet.append([opened, closed, second, "=A2+4", second, third, second, third, 1])
sheet.append([opened, closed, third, '=""', "=1/0", None, third, None, "=NA()"])
sheet.append([opened, closed, None, "=A4+6", "=NA()", None, None, second, 2])
sheet.append([opened, closed, second, None, third, second, second, third, 3])
sheet.merge_cells("F2:F3")
sheet.merge_cells("G3:H3")
for cell in ("D2", "D4"):
    sheet[cell].number_format = "yyyy-mm-dd"

with tempfile.TemporaryDirectory() as folder:
    sheet.parent.save(source := Path(folder, "cells.xlsx"))
    for kind in ("xlsx", "xls", "ods"):
        flags = ["--headless", "--convert-to", kind, "--outdir", Path(__file__).parent]
        subprocess.run(["soffice", *flags, source], check=True)
