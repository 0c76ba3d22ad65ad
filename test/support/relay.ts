import { once } from 'node:events';
import { connect, createServer, type AddressInfo } from 'node:net';
import { RelayLink, type Fault } from './relay-link.js';

/** Which connections a fault affects. A connection is a subscriber from its first subscribe command on. */
export interface RelayFilter {
  only?: 'subscribers';
}

/** One fault holds at a time: each replaces the one before. */
export interface Relay {
  port: number;
  url: string;
  /** Destroys connections, and new ones as they arrive. */
  cut(filter?: RelayFilter): void;
  /** Drops bytes silently. A connection that lost any stays open, and is destroyed when the fault ends. */
  mute(filter?: RelayFilter): void;
  /** Keeps bytes until the fault ends. They arrive then even if their sender has hung up. */
  hold(filter?: RelayFilter): void;
  /** Delivers bytes this much later, in each direction. */
  delay(ms: number, filter?: RelayFilter): void;
  restore(): void;
  /** Sends new connections to another loopback port, or with none refuses them. Open ones stay as they are. */
  pointAt(port: number | undefined): void;
  stop(): Promise<void>;
}

/** Starts a TCP relay to a loopback port. `defaultFilter` applies to the faults that are given none. */
export async function startRelay(targetPort: number, defaultFilter: RelayFilter = {}): Promise<Relay> {
  const links = new Set<RelayLink>();
  let target: number | undefined = targetPort;
  let active: (Fault & RelayFilter) | undefined;

  const faultOf = (link: RelayLink) => (active?.only && !link.subscriber ? undefined : active);

  function apply(fault: Fault | undefined, filter = defaultFilter) {
    active = fault && { ...fault, ...filter };
    for (const link of links) link.update();
  }

  const listener = createServer((client) => {
    if (target === undefined || (active?.kind === 'cut' && !active.only)) return void client.destroy();
    const server = connect(target, '127.0.0.1');
    const link = new RelayLink(client, server, faultOf);
    links.add(link);
    let open = 2;
    for (const socket of [client, server]) socket.once('close', () => --open === 0 && links.delete(link));
  });
  await once(listener.listen(0, '127.0.0.1'), 'listening');
  const { port } = listener.address() as AddressInfo;

  return {
    port,
    url: `redis://127.0.0.1:${port}`,
    cut: (filter) => apply({ kind: 'cut' }, filter),
    mute: (filter) => apply({ kind: 'mute' }, filter),
    hold: (filter) => apply({ kind: 'hold' }, filter),
    delay: (ms, filter) => apply({ kind: 'delay', ms }, filter),
    restore: () => apply(undefined),
    pointAt: (next) => void (target = next),
    async stop() {
      apply({ kind: 'cut' }, {});
      await new Promise((resolve) => listener.close(resolve));
    },
  };
}
