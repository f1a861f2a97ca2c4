"""The algorithms, one to a module: arrays in, arrays out.

Only ``cnn``, ``deeprnn`` and ``waveform_lstm`` load torch.
"""
