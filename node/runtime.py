"""A node: one module on an asyncio loop, between its sockets.

The loop watches ZeroMQ's descriptors itself, which costs half of what `zmq.asyncio` does. They
are edge-triggered, and a send can swallow an edge, so every send is followed by a look for more.
"""

from __future__ import annotations

import asyncio
from collections.abc import Callable

import zmq

from rhombus.protocol import wire
from rhombus.protocol.errors import Fault, RunFailure

from .links import Links
from .module import Module, Outbox
from .printing import Lines
from .transport import Network, Socket, Transport

EVENTS, POLLIN = int(zmq.EVENTS), int(zmq.POLLIN)


class Node:
    """All that it knows of the run is a random name, and where to find the coordinator."""

    def __init__(self, module: Module, name: bytes, coordinator: str, transport: Transport) -> None:
        self._module = module
        self._peaks: dict[str, int] = {}
        self._network = network = Network(transport.keys)
        self._links = Links(network)
        self._inbox = network.listener(zmq.PULL)
        self._address = network.listen(self._inbox, transport.place)
        self._control = network.caller(zmq.DEALER, name)
        self._control.connect(coordinator)
        self.output = Lines(lambda line: self._tell(wire.Printed(line)))
        """Text written here reaches the user."""

    async def serve(self) -> None:
        """Answer wakes until cancelled."""
        loop = asyncio.get_running_loop()
        readers: dict[Socket, Callable[[], None]] = {
            self._control: self._read_control,
            self._inbox: self._read_inbox,
        }
        if self._network.gate:
            readers[self._network.gate] = self._network.admit
        self._tell(wire.Hello(self._address))
        for socket, read in readers.items():
            loop.add_reader(socket.fileno(), read)
            loop.call_soon(read)
        try:
            await loop.create_future()
        finally:
            for socket in readers:
                loop.remove_reader(socket.fileno())
            self._network.close()

    def _read_control(self) -> None:
        while self._control.get(EVENTS) & POLLIN:  # type: ignore[operator]
            try:
                frame = wire.decode(self._control.recv())
                if isinstance(frame, wire.Wake):
                    self._module.wake(frame)
                    if frame.links:
                        self._links.update(frame.links)
                    self._act()
                elif isinstance(frame, wire.Commit):
                    self._post(self._module.commit(frame))
                else:
                    raise wire.out_of_turn(frame)
            except Exception as error:
                self._give_up(error)

    def _read_inbox(self) -> None:
        told = False
        while self._inbox.get(EVENTS) & POLLIN:  # type: ignore[operator]
            try:
                mail = wire.decode(self._inbox.recv())
                if not isinstance(mail, wire.Mail):
                    raise wire.out_of_turn(mail)
                self._module.receive(mail)
                told |= self._act()
            except Exception as error:
                self._give_up(error)
                told = True
        if told:
            self._read_control()

    def _act(self) -> bool:
        acted = self._module.act()
        if acted is None:
            return False
        reply, outbox = acted
        self._post(outbox)
        if self.output.unfinished:
            self.output.finish()
        if (hosted := self._module.hosted) and hosted.peaks != self._peaks:
            self._peaks = dict(hosted.peaks)
            self._tell(wire.Peaks(tuple(self._peaks.items())))
        self._tell(reply)
        return True

    def _post(self, outbox: Outbox) -> None:
        for side, mail in outbox:
            self._links.send(side, mail)

    def _give_up(self, error: Exception) -> None:
        if isinstance(error, Fault):
            fault = error
        elif isinstance(error, wire.FrameError):
            fault = RunFailure("frame", f"its process received {error}")
        else:
            fault = RunFailure("process", f"its process failed: {error!r}")
        self.output.finish()
        self._tell(wire.Failed(fault.outcome, fault.rule, fault.detail, fault.evidence))

    def _tell(self, frame: wire.Frame) -> None:
        self._control.send(wire.encode(frame))
