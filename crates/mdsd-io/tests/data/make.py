"""Writes this folder's files with SciPy and openpyxl, so that the readers are tested against other programs."""

import datetime
from pathlib import Path

import numpy as np
import openpyxl
import scipy.io

HERE = Path(__file__).parent

# H[output, input, frequency] spells its own indices.
output, launched, frequency = np.indices((2, 3, 4))
stack = 100 * output + 10 * launched + frequency + 0.5j
variables = {"note": "a fiber", "H": stack, "wavelength_nm": [1550, 1551, 1553, 1554], "setup": {"km": 2}}
scipy.io.savemat(HERE / "version6.mat", variables)
scipy.io.savemat(HERE / "version7.mat", variables, do_compression=True)
scipy.io.savemat(HERE / "version4.mat", {"note": "a fiber", "H": stack[:, :, 0]}, format="4")

book = openpyxl.Workbook()
notes = book.active
notes.title = "Notes"
notes.append(["Spool 3, measured on", datetime.date(2024, 3, 12)])
launch = book.create_sheet("Launch")
for row in [["state", "Re(LP01x)", "Im(LP01x)", "Re(LP01y)", "Im(LP01y)"], [1, 0.6, 0, 0, -0.8], ["V", 0, 0, 1, 0]]:
    launch.append(row)
readings = book.create_sheet("Readings")
readings["B2"] = "Fiber 3"
for row in [["State", "Delay\n(ns)", "Remark"], [1, 1.234, 'a "good"\tone'], ["V", "#N/A"], ["V", -1e-7]]:
    readings.append([None, *row])
old = book.copy_worksheet(readings)
old.sheet_state = "hidden"
book.save(HERE / "bench.xlsx")
