"""The least that a wake can cost: a blocking ZeroMQ round trip, with nothing done in between."""

from __future__ import annotations

import multiprocessing
import random
import tempfile

import msgpack
import zmq

from .meters import cpu_seconds, family

PROCESSES, WOKEN, ROUNDS = 100, 9, 1000
FRAME = [1, "wake", 7, bytes(50)]  # 60 bytes as msgpack


def floor() -> float:
    """CPU seconds for one round trip, summed over all processes."""
    names = [b"node %d" % number for number in range(PROCESSES)]
    with tempfile.TemporaryDirectory() as folder:
        address, fork = f"ipc://{folder}/floor", multiprocessing.get_context("fork")
        echoes = [fork.Process(target=_echo, args=(name, address), daemon=True) for name in names]
        try:
            for echo in echoes:
                echo.start()
            with zmq.Context() as context, context.socket(zmq.ROUTER) as router:
                router.bind(address)
                for _ in names:
                    router.recv_multipart()
                return _time_round_trips(router, names)
        finally:
            for echo in filter(multiprocessing.process.BaseProcess.is_alive, echoes):
                echo.kill()
                echo.join()


def _time_round_trips(router: zmq.Socket[bytes], names: list[bytes]) -> float:
    draw = random.Random(0)
    rounds = [draw.sample(names, WOKEN) for _ in range(ROUNDS)]
    everyone = family()
    before = cpu_seconds(everyone)
    for woken in rounds:
        for name in woken:
            router.send_multipart([name, msgpack.packb(FRAME)])
        for _ in woken:
            msgpack.unpackb(router.recv_multipart()[1])
    return (cpu_seconds(everyone) - before) / (ROUNDS * WOKEN)


def _echo(name: bytes, address: str) -> None:
    socket = zmq.Context().socket(zmq.DEALER)
    socket.routing_id = name
    socket.connect(address)
    socket.send(b"")
    while True:
        socket.send(msgpack.packb(msgpack.unpackb(socket.recv())))
