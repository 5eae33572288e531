"""Write the synthetic samples cell.csv and frame.json: `python examples/make_cell.py examples`."""

import json
import sys
from pathlib import Path

import numpy as np

USERS = 12
READINGS = 5
NOISE_DBM = -100


def cell_readings():
    """Return users x readings in dBm: path loss with exponent 3.5, 3 dB of shadowing and 1.5 dB of jitter."""
    random = np.random.default_rng(7)
    metres = np.sqrt(random.uniform(80**2, 200**2, USERS))
    mean = -5 - 35 * np.log10(metres) + random.normal(0, 3, USERS)
    return np.round(mean[:, None] + random.normal(0, 1.5, (USERS, READINGS)), 1)


def main(folder):
    dbm = cell_readings()
    names = [f"ue{user + 1:02}" for user in range(USERS)]
    lines = ["# Synthetic: made by examples/make_cell.py, not measured.", "time,user,rssi_dbm"]
    lines += [
        f"{time},{name},{dbm[user, time]}" for time in range(READINGS) for user, name in enumerate(names)
    ]
    (folder / "cell.csv").write_text("\n".join(lines) + "\n")

    snr = np.round(10 ** ((np.median(dbm, axis=1) - NOISE_DBM) / 10), 2)
    frame = {"format": 1, "problem": "uplink", "powers": snr.tolist(), "noise": 1, "slots": 3, "names": names}
    fields = ",\n".join(f'  "{name}": {json.dumps(value)}' for name, value in frame.items())
    (folder / "frame.json").write_text(f"{{\n{fields}\n}}\n")


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "."))
