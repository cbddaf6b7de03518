"""Lists the calls that compile or load a worker's kernels, so that audio need not wait for that."""

from monitor.audio.mp3.low_band import warm_low_band
from monitor.audio.polarity import warm_polarity
from monitor.recognition.matching.warm_up import warm_matching, warm_search
from monitor.recognition.sounds.features import warm_features

WARM_UPS = warm_search, warm_matching, warm_low_band, warm_features, warm_polarity
