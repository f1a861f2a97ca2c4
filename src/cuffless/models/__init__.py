"""One file per method. Arrays in, arrays out."""
