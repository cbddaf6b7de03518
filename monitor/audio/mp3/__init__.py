"""Decodes the low band of MP3: the 8 lowest of its 32 subbands, at a quarter of its sample rate.

Recognition uses nothing above 4 kHz, and decoding is its largest cost. FFmpeg can only decode the
whole band. This follows ISO/IEC 11172-3, and the tests hold its samples to FFmpeg's. Streams at
other rates, damaged side information and rare features are left to FFmpeg.
"""
