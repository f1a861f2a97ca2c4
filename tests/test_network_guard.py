"""The guard of conftest.py, tried on mocks so that nothing can leave the machine."""

import socket
from unittest.mock import Mock

import pytest


def test_only_loopback_reaches_the_socket(network_guard):
    guard_connect, guard_lookup = network_guard
    real, sock = Mock(), Mock(family=socket.AF_INET)
    with pytest.raises(RuntimeError, match="loopback"):
        guard_connect(real)(sock, ("192.0.2.1", 80))
    with pytest.raises(RuntimeError, match="loopback"):
        guard_lookup(real)("outside.invalid", 80)
    real.assert_not_called()
    guard_connect(real)(sock, ("127.0.0.1", 80))
    guard_lookup(real)("localhost", 80)
    assert real.call_count == 2


def test_the_guard_is_in_place():
    assert socket.socket.connect.__name__ == socket.getaddrinfo.__name__ == "guarded"
