"""From a recording to its table of beats."""
