// The line to the worker, which gives each request one reply. live/worker.py has their meanings.

import { unpack } from "data.js";

export class Link {
  /** How many requests still wait for their reply. */
  unanswered = 0;
  /** Counts the workers, so that a late reply of an earlier one is passed over. */
  #serial = 0;
  #socket = new WebSocket(new URL("socket", location.href.replace(/^http/, "ws")));

  constructor({ onReply, onClose }) {
    this.opened = new Promise((resolve) => this.#socket.addEventListener("open", resolve));
    let inOrder = Promise.resolve();
    this.#socket.addEventListener("message", ({ data }) => {
      const handle = async () => {
        const reply = await unpack(data);
        if ((reply.serial ?? this.#serial) !== this.#serial) return;
        if (reply.serial) this.unanswered--;
        else if (reply.trouble) this.unanswered = 0;
        onReply(reply);
      };
      inOrder = inOrder.then(handle).catch(reportError);
    });
    this.#socket.addEventListener("close", ({ reason }) => onClose(reason));
  }

  get isOpen() {
    return this.#socket.readyState === WebSocket.OPEN;
  }

  /** A request for which the server ends the worker and starts another. */
  begin(request) {
    this.#serial++;
    this.unanswered = 0;
    this.ask(request);
  }

  ask(request) {
    this.unanswered++;
    this.#socket.send(JSON.stringify({ ...request, serial: this.#serial }));
  }
}
