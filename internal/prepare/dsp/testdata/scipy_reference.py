"""Read a signal and coefficients as JSON, and print what SciPy makes of them."""

import json
import sys

import numpy as np
from scipy import signal

given = json.load(sys.stdin)
x = np.array(given["x"])

trend = np.ones(1)
for width in given["widths"]:
    trend = np.convolve(trend, np.ones(width) / width)
sharpen = np.zeros(2 * given["spacing"] + 1)
sharpen[[0, given["spacing"], -1]] = -given["side"], 1 + 2 * given["side"], -given["side"]
trend = np.convolve(trend, sharpen)

lowpass = signal.firwin(251, 40, window=("kaiser", 6.2), fs=1000)
causal = np.vstack(
    [signal.butter(2, 2, "highpass", fs=1000, output="sos"), signal.butter(4, 100, fs=1000, output="sos")]
    + [signal.tf2sos(*signal.iirnotch(hz, hz / 3.6, fs=1000)) for hz in range(90, 500, 90)]
)
decimator = signal.firwin(129, 0.875 / 4, window=("kaiser", 6.2))
results = {
    "highpass": x - signal.convolve(x, trend, "same"),
    "lowpass": signal.convolve(x, lowpass, "same"),
    "notch": signal.convolve(x, given["notch"], "same"),
    "causal": signal.sosfilt(causal, x),
    "decimate": signal.resample_poly(x, 1, 4, window=decimator),
    "resample": signal.resample_poly(x, 2, 5, window=np.array(given["resampler"]) / 2),
    "welch": signal.welch(x, 1000, nperseg=256)[1],
    "taper": signal.windows.tukey(101, 0.4),
}
json.dump({name: y.tolist() for name, y in results.items()}, sys.stdout)
