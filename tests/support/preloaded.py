"""What the process that forks the tests' commands has loaded. FFmpeg must not have run in it."""

import gc
import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import monitor.cli.main
import monitor.service  # noqa: F401
from monitor.recognition.matching.warm_up import warm_matching, warm_search
from monitor.recognition.sounds.features import warm_features

for warm in warm_search, warm_matching, warm_features:
    warm()
gc.freeze()
