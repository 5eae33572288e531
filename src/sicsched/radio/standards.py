"""The rate tables that are known by name.

A standard fixes the rates, but not the SINR that each one needs: that depends on the receiver and the
channel. The thresholds here are typical of white Gaussian noise, and docs/scheduler.md gives their sources.
"""

import numpy as np

# 3GPP TS 36.213, Table 7.2.3-1, CQI 1 to 15, in bit/s/Hz, and the usual thresholds for 10% block errors.
_CQI_RATE = (
    0.1523, 0.2344, 0.3770, 0.6016, 0.8770, 1.1758, 1.4766, 1.9141, 2.4063, 2.7305, 3.3223, 3.9023, 4.5234,
    5.1152, 5.5547,
)  # fmt: skip
_CQI_SINR_DB = (-6.7, -4.7, -2.3, 0.2, 2.4, 4.3, 5.9, 8.1, 10.3, 11.7, 14.1, 16.3, 18.7, 21.0, 22.7)

# 3GPP TS 38.214, Table 5.1.3.1-1: the code rates x 1024 for each number of bits per symbol. MCS 17 (64-QAM at
# 438) is left out, as it carries less than MCS 16.
_MCS_CODE_RATES = {
    2: (120, 157, 193, 251, 308, 379, 449, 526, 602, 679),
    4: (340, 378, 434, 490, 553, 616, 658),
    6: (466, 517, 567, 616, 666, 719, 772, 822, 873, 910, 948),
}
_MCS_RATE = tuple(
    int(bits * code_rate / 1024 * 1e4 + 0.5) / 1e4  # The standard rounds a half up, and Python to even.
    for bits, code_rates in _MCS_CODE_RATES.items()
    for code_rate in code_rates
)
# Every other MCS has the rate of a CQI, and takes its threshold. The rest are interpolated by rate.
_MCS_SINR_DB = tuple(np.interp(_MCS_RATE, _CQI_RATE, _CQI_SINR_DB).round(2).tolist())

# IEEE 802.11a: the least sensitivity, in dBm, for each rate in Mbit/s. It allows for the thermal noise of
# 20 MHz, a noise figure of 10 dB and an implementation margin of 5 dB.
_WIFI_SENSITIVITY_DBM = {6: -82, 9: -81, 12: -79, 18: -77, 24: -74, 36: -70, 48: -66, 54: -65}
_WIFI_NOISE_DBM = -101 + 10 + 5

STANDARD_TABLES: dict[str, dict[str, tuple[float, ...]]] = {
    "lte-cqi": {"sinr_db": _CQI_SINR_DB, "rate": _CQI_RATE},
    "nr-mcs": {"sinr_db": _MCS_SINR_DB, "rate": _MCS_RATE},
    "802.11a": {
        "sinr_db": tuple(level - _WIFI_NOISE_DBM for level in _WIFI_SENSITIVITY_DBM.values()),
        "rate": tuple(_WIFI_SENSITIVITY_DBM),
    },
}
