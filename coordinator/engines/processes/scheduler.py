"""Connecting to the Dask scheduler that `--cluster` names."""

from __future__ import annotations

from distributed import Client
from distributed.comm.addressing import get_address_host_port

from rhombus.protocol.errors import InputError

CONNECT_SECONDS = 10


def client_of(address: str) -> Client:
    try:
        # Checked first, since a Client that has failed on a malformed address hangs at exit.
        if not 0 < get_address_host_port(address)[1] < 1 << 16:
            raise ValueError("give a host and a port, as in tcp://127.0.0.1:8786")
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None
