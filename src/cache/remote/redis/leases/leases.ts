import { Confirmation } from './confirmation.js';
import type { Holders, LeaseVerb } from './lease-script.js';
import { OwnLease } from './own-lease.js';

/*
 * How `syncLocal: 'strict'` keeps local copies from outliving a write.
 *
 * A process serves such copies only under a lease. To get one, it adds its name to a list in Redis and has a message
 * echoed to it, in one script. The lease counts from before that was sent, and holds once the echo is back.
 *
 * After a write, one script reads the list and asks the holders to answer. The question reaches each behind the
 * write's broadcast, so an answer means that the copies are gone. The writer waits for each answer, or for the end of
 * the lease that the list showed. A later lease is no danger: its echo comes behind the question.
 *
 * All these messages go through the one master that has the list. On a cluster, broadcasts go through others too and
 * may come late, so there the question carries them again.
 */

/** What `Leases` needs of its store. */
export interface LeaseHost {
  readonly self: string;
  /** The channel of broadcasts. With a process's name after it, it is that process's own. */
  readonly channel: string;
  run(verb: LeaseVerb, channel: string, message: string): Promise<Holders>;
  publish(channel: string, message: string): void;
  deliver(broadcast: string): void;
}

const MESSAGE = /^lease (renewed|ask|answer|released) (\S+) ?(\d*)/;

/** This process's lease in one Redis, and its writes' waits for the other holders. */
export class Leases {
  readonly own = new OwnLease((serial) =>
    this.host.run('renew', `${this.host.channel}:${this.host.self}`, this.message('renewed', serial)),
  );
  private readonly spaces = new Set<string>();
  private coversAll = false;
  private readonly asked = new Map<string, Confirmation>();
  /** Those whose writes Redis has. */
  private readonly awaited = new Set<Promise<void>>();
  private serials = 0;

  constructor(private readonly host: LeaseHost) {}

  /** Every process hears it. */
  get channel(): string {
    return `${this.host.channel}:leases`;
  }

  get isInUse(): boolean {
    return this.coversAll || this.spaces.size > 0;
  }

  /** Has the holders confirm the writes to a space, or without one, to all. */
  cover(space?: string): void {
    if (space === undefined) this.coversAll = true;
    else this.spaces.add(space);
  }

  covers(space: string): boolean {
    return this.coversAll || this.spaces.has(space);
  }

  /** Asks the holders to confirm the writes that Redis gets before this, and these broadcasts. */
  ask(broadcasts: readonly string[]): Confirmation {
    const { host, asked } = this;
    const serial = String(++this.serials);
    const confirmation = new Confirmation();
    asked.set(serial, confirmation);
    void confirmation.done.then(() => (asked.delete(serial), this.awaited.delete(confirmation.done)));
    host.run('ask', this.channel, [this.message('ask', serial), ...broadcasts].join('\n')).then(
      (holders) => confirmation.listed(holders),
      () => undefined,
    );
    return confirmation;
  }

  /** Redis has the writes that `confirmation` is for. */
  written(confirmation: Confirmation): void {
    this.awaited.add(confirmation.done);
    confirmation.written();
  }

  /** Resolves once no holder can serve what the writes that Redis has so far made old. Undefined if that is so now. */
  confirmed(): Promise<unknown> | undefined {
    return this.awaited.size === 0 ? undefined : Promise.all(this.awaited);
  }

  /** Takes in a message, and says whether it was about leases. */
  receive(message: string): boolean {
    const [, kind, from = '', serial = ''] = MESSAGE.exec(message) ?? [];
    if (kind === 'renewed') this.own.echoed(serial);
    else if (kind === 'answer') this.asked.get(serial)?.answeredBy(from);
    else if (kind === 'released') for (const one of this.asked.values()) one.answeredBy(from);
    else if (kind === 'ask' && from !== this.host.self && this.own.isWanted) {
      for (const broadcast of message.split('\n').slice(1)) this.host.deliver(broadcast);
      this.host.publish(`${this.host.channel}:${from}`, this.message('answer', serial));
    }
    return kind !== undefined;
  }

  /** Gives up the lease, so that no writer waits for it. */
  async release(): Promise<void> {
    if (!this.own.isWanted) return;
    this.own.stop();
    await this.host.run('release', this.channel, this.message('released', ''));
  }

  private message(kind: string, serial: string): string {
    return `lease ${kind} ${this.host.self} ${serial}`;
  }
}
