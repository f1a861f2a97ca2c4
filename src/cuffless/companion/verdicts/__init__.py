"""How any claim is judged, and the stored results of a run. Nothing here knows a paper."""
