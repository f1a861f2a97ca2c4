"""Recordings: their type, readers, downloads and the simulator."""
