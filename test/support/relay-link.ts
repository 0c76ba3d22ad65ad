import type { Socket } from 'node:net';
// Jest's fake timers replace the globals, and leave these modules alone.
import { performance } from 'node:perf_hooks';
import { clearTimeout, setTimeout } from 'node:timers';

export type Fault = { kind: 'cut' | 'mute' | 'hold' } | { kind: 'delay'; ms: number };

const SUBSCRIBE_COMMAND = /\*\d+\r\n\$\d+\r\n[ps]?subscribe\r\n/i;

/** One direction of a connection. It delivers in order, and its last item, null, closes the socket. */
class Lane {
  private readonly queue: { chunk: Buffer | null; due: number }[] = [];
  private timer?: NodeJS.Timeout;

  constructor(private readonly to: Socket) {}

  push(chunk: Buffer | null, delayMs: number) {
    this.queue.push({ chunk, due: performance.now() + delayMs });
  }

  deliver() {
    this.pause();
    while (this.queue.length > 0) {
      const wait = this.queue[0].due - performance.now();
      if (wait > 0) {
        this.timer = setTimeout(() => this.deliver(), wait);
        return;
      }
      const { chunk } = this.queue.shift();
      if (chunk === null) this.to.end();
      else if (this.to.writable) this.to.write(chunk);
    }
  }

  pause() {
    clearTimeout(this.timer);
  }
}

/** One relayed connection. `faultOf` says what is wrong with it at present. */
export class RelayLink {
  /** Whether the client has sent a subscribe command. */
  subscriber = false;
  private lostBytes = false;
  private readonly lanes: Lane[];

  constructor(
    private readonly client: Socket,
    private readonly server: Socket,
    private readonly faultOf: (link: RelayLink) => Fault | undefined,
  ) {
    client.on('data', (chunk) => (this.subscriber ||= SUBSCRIBE_COMMAND.test(chunk.toString('latin1'))));
    this.lanes = [this.forward(client, server), this.forward(server, client)];
  }

  /** Acts on the present fault, and delivers what it lets through. */
  update() {
    const kind = this.faultOf(this)?.kind;
    if (kind === 'cut' || (this.lostBytes && kind !== 'mute')) return this.destroy();
    for (const lane of this.lanes) {
      if (kind === 'hold' || kind === 'mute') lane.pause();
      else lane.deliver();
    }
  }

  destroy() {
    for (const lane of this.lanes) lane.pause();
    this.lostBytes = true;
    this.client.destroy();
    this.server.destroy();
  }

  private forward(from: Socket, to: Socket) {
    const lane = new Lane(to);
    const receive = (chunk: Buffer | null) => {
      const fault = this.faultOf(this);
      if (fault?.kind === 'mute') this.lostBytes = true;
      else if (!to.destroyed) lane.push(chunk, fault?.kind === 'delay' ? fault.ms : 0);
      this.update();
    };
    from.setNoDelay(true);
    from.on('data', receive);
    from.on('close', () => receive(null));
    // A socket closes after an error, which is how the other side learns of it.
    from.on('error', () => {});
    return lane;
  }
}
