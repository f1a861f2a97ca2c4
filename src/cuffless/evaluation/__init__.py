"""The protocol, the experiments of each chapter and the verdicts on the claims."""
