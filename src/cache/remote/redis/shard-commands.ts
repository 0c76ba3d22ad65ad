import type { StoreCommand } from '../../api/cache-store.js';
import type { Broadcast } from './broadcasts.js';
import { epochOf, type Shard, stampFor } from './key-layout.js';

const lifeOf = (ms: number): string => (ms === Infinity ? '' : String(Math.max(1, Math.ceil(ms))));

/** The commands of one batch that fall on one shard, as the keys and arguments of the `EXECUTE` script. */
export class ShardCommands {
  readonly keys: string[];
  readonly args: string[] = [];
  /** Where each result goes, or -1 for nowhere. */
  readonly places: number[] = [];
  /** Where the results of its `set` commands go. */
  readonly stores: number[] = [];
  hasWrites = false;
  private broadcast: Broadcast | undefined;
  private last: { name: string; life: number; condition: string } | undefined;

  constructor(
    readonly shard: Shard,
    private readonly self: string,
  ) {
    this.keys = [shard.head, shard.log, shard.identity];
  }

  get broadcastText(): string {
    return this.broadcast ? JSON.stringify(this.broadcast) : '';
  }

  get announcesWrites(): boolean {
    return Boolean(this.broadcast?.cleared ?? this.broadcast?.changed);
  }

  /** A clear's `keep` must hold only the keys of this shard. */
  add(command: StoreCommand, place: number): void {
    const { entryPrefix, lockPrefix, head } = this.shard;
    switch (command.op) {
      case 'set': {
        const since = this.since(command);
        const text = epochOf(since) + command.value;
        this.push(
          place,
          command.isWrite ? 'write' : 'fill',
          entryPrefix + command.key,
          text,
          command.life,
          since,
        );
        break;
      }
      case 'mark':
        this.push(place, 'mark', entryPrefix + command.key, command.value, command.life, this.since(command));
        break;
      case 'remove':
        this.push(place, 'remove', entryPrefix + command.key);
        break;
      case 'check':
        this.push(place, 'check', entryPrefix + command.key, '', Infinity, this.since(command));
        break;
      case 'clear':
        for (const kept of command.keep)
          this.push(-1, 'keep', entryPrefix + kept.key, kept.value, kept.life, this.since(kept));
        this.push(place, 'clear', head);
        break;
      case 'lock':
        this.push(place, 'lock', lockPrefix + command.key, command.token, command.life, command.replaces);
        break;
      case 'unlock':
        this.push(place, 'unlock', lockPrefix + command.key, command.token);
    }
    if (command.op === 'set') this.stores.push(place);
    this.hasWrites ||=
      command.op === 'remove' || command.op === 'clear' || (command.op === 'set' && command.isWrite);
    if (!('announce' in command && command.announce)) return;
    const broadcast = (this.broadcast ??= { from: this.self, space: this.shard.space });
    if (command.op === 'clear') broadcast.cleared = true;
    else (broadcast[command.op === 'unlock' ? 'unlocked' : 'changed'] ??= []).push(command.key);
  }

  private since({ since }: { since: string | undefined }): string {
    return since === undefined ? '' : stampFor(this.shard, since) || '?';
  }

  private push(place: number, name: string, key: string, text = '', life = Infinity, condition = ''): void {
    this.places.push(place);
    this.keys.push(key);
    const { last } = this;
    const repeats = last?.name === name && last.life === life && last.condition === condition;
    this.args.push(repeats ? '' : `${name} ${lifeOf(life)} ${condition}`, text);
    if (!repeats) this.last = { name, life, condition };
  }
}
