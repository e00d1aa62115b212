"""The figures of Nakajima's tables, by set of modes and by a word of the clip's name."""

FRAME_SHARE = {"flower": 68, "mobile": 80, "bus": 40, "carousel": 26}
SEARCHES = {"frame-field": 100, "mpeg2": 103, "svmc2": 110}
BASE_PSNR = {
    "flower": 27.75, "mobile": 25.96, "bicycle": 27.75, "cheer": 28.84, "bus": 30.05,
    "hockey": 38.38,
}  # fmt: skip
QUANTISER_STEPS = {
    "frame-field": {"flower": 24.2, "mobile": 27.0, "bicycle": 30.4, "cheer": 28.5},
    "mpeg2": {"flower": 20.9, "mobile": 25.3, "bicycle": 28.9, "cheer": 27.8},
    "svmc1": {"flower": 21.4, "mobile": 26.4, "bicycle": 29.0, "cheer": 27.8},
}
BASE_VECTOR_BITS = {"flower": 9409, "mobile": 6204, "bicycle": 22682, "cheer": 17667}
MORE_VECTOR_BITS = {
    "mpeg2": {"flower": 122, "mobile": 359, "bicycle": -1441, "cheer": -326},
    "svmc1": {"flower": -2779, "mobile": -1374, "bicycle": -9596, "cheer": -6504},
}
TABLE_4_GAINS = {
    "mpeg2": {"flower": 1.39, "mobile": 0.69, "bicycle": 0.50, "cheer": 0.29},
    "svmc1": {"flower": 1.16, "mobile": 0.33, "bicycle": 0.56, "cheer": 0.33},
}
TABLE_5_GAINS = {
    "mpeg2": {"flower": 1.38, "mobile": 0.66, "bus": 0.98, "hockey": 0.50},
    "svmc2": {"flower": 1.55, "mobile": 1.05, "bus": 1.29, "hockey": 0.71},
}
SVMC2_MODES = ("frame", "field", "msmc", "mnmc", "dpmc")
SVMC2_SHARES = {
    "flower": (28.5, 8.6, 19.6, 7.8, 35.6),
    "mobile": (41.0, 5.9, 26.7, 5.5, 21.0),
    "bus": (14.3, 19.8, 12.2, 15.7, 38.1),
    "hockey": (10.5, 37.7, 8.3, 19.3, 24.3),
}
