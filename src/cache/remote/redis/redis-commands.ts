import { performance } from 'node:perf_hooks';
import type { StoreCommand } from '../../api/cache-store.js';
import type { KeyLayout, Shard } from './key-layout.js';
import type { Leases } from './leases/leases.js';
import { DROP_HEAD } from './one-key-scripts.js';
import type { RedisEvents } from './redis-events.js';
import { EXECUTE } from './scripts.js';
import type { ServerClocks } from './server-clocks.js';
import { isSlotMoving, type Servers } from './servers.js';
import { ShardCommands } from './shard-commands.js';

/** What `RedisCommands` needs of its store. */
export interface CommandHost {
  readonly self: string;
  readonly channel: string;
  readonly layout: KeyLayout;
  readonly clocks: ServerClocks;
  readonly leases: Leases;
  readonly events: Pick<RedisEvents, 'progressed'>;
}

/** Runs one batch of commands: in one script, or on a cluster in one for each shard. */
export class RedisCommands {
  private readonly results: (string | undefined)[];
  private wasSentAgain = false;

  constructor(
    private readonly servers: Servers,
    private readonly host: CommandHost,
    private readonly commands: readonly StoreCommand[],
    private readonly within: number,
  ) {
    this.results = new Array<string | undefined>(commands.length).fill(undefined);
  }

  async run(): Promise<(string | undefined)[]> {
    const { layout, leases } = this.host;
    const groups = this.group();
    if (groups.length === 0) return this.results;
    const send = (): Promise<unknown> =>
      layout.isSplit ? Promise.all(groups.map((group) => this.runScript([group]))) : this.runScript(groups);
    const strict = groups.filter((group) => group.announcesWrites && leases.covers(group.shard.space));
    await (strict.length > 0 ? this.servers.inOnePacket(() => this.askHolders(send(), strict)) : send());
    return this.results;
  }

  /** On a single server the question follows the write at once, which saves a round trip. */
  private async askHolders(running: Promise<unknown>, groups: readonly ShardCommands[]): Promise<void> {
    const { layout, leases } = this.host;
    const early = layout.isSplit ? undefined : leases.ask([]);
    try {
      await running;
    } catch (error) {
      early?.end();
      throw error;
    }
    if (early && !this.wasSentAgain) return leases.written(early);
    early?.end();
    leases.written(leases.ask(layout.isSplit ? groups.map((group) => group.broadcastText) : []));
  }

  private group(): ShardCommands[] {
    const { layout, self } = this.host;
    const groups = new Map<Shard, ShardCommands>();
    const add = (shard: Shard, command: StoreCommand, place: number): void => {
      let group = groups.get(shard);
      if (!group) groups.set(shard, (group = new ShardCommands(shard, self)));
      group.add(command, place);
    };
    this.commands.forEach((command, place) => {
      if (command.op !== 'clear') return add(layout.shardOf(command.space, command.key), command, place);
      for (const shard of layout.shardsOf(command.space)) {
        const keep = command.keep.filter(({ key }) => layout.shardOf(command.space, key) === shard);
        add(shard, { ...command, keep }, place);
      }
    });
    return [...groups.values()];
  }

  private async runScript(groups: ShardCommands[]): Promise<void> {
    const { servers, results } = this;
    const { self, channel, clocks, events } = this.host;
    const [{ shard }] = groups as [ShardCommands];
    const [sentAt, address, socket] = [performance.now(), servers.addressOf(shard), servers.socketOf(shard)];
    let [keys, places] = [[] as string[], [] as number[]];
    let args = [self, servers.identityOf(shard), clocks.after(address, this.within), channel];
    for (const group of groups) {
      keys = keys.concat(group.keys);
      args = args.concat([String(group.places.length), group.broadcastText], group.args);
      places = places.concat(group.places);
    }
    const onRetry = (): void => ((this.wasSentAgain = true), events.progressed());
    let reply: string[];
    try {
      reply = JSON.parse(await EXECUTE.run<string>(servers.client, keys, args, onRetry)) as string[];
    } catch (error) {
      if (!isSlotMoving(error)) throw error;
      const [group] = groups as [ShardCommands];
      for (const place of group.stores) results[place] = 'refused';
      onRetry();
      if (group.hasWrites)
        await DROP_HEAD.run(servers.client, [shard.head], [channel, group.broadcastText], onRetry);
      return;
    }
    clocks.sample(address, reply[0]!, sentAt);
    servers.learn(shard, socket, reply[1]!);
    places.forEach((place, index) => place >= 0 && (results[place] = reply[index + 2] || undefined));
  }
}
