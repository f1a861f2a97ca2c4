"""Arterial pressure from ECG and PPG: the code behind *Blood Pressure Without a Cuff*.

For research and teaching, not for medical use.
"""
