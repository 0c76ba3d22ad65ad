import { Controller, Injectable, UseGuards } from '@nestjs/common';
import { ClientProxyFactory, EventPattern, MessagePattern, Transport } from '@nestjs/microservices';
import { concatMap, lastValueFrom, of, toArray } from 'rxjs';
import { CacheModule } from 'nestjs-method-cache';
import { closeAfterTest, compile } from '../module/boot.js';
import { eventually } from '../support/wait.js';
import { expectOneTokenEach, Session, times } from './session.js';

@Injectable()
class MessageGuard {
  constructor(private readonly session: Session) {}

  async canActivate(context) {
    context.switchToRpc().getData().guardToken = await this.session.token();
    return true;
  }
}

@Controller()
class Handlers {
  readonly events = [];

  constructor(private readonly session: Session) {}

  @MessagePattern('among')
  among(count: number) {
    return this.session.tokensAmong(count);
  }

  @MessagePattern('guarded')
  @UseGuards(MessageGuard)
  async guarded({ guardToken }) {
    return [guardToken, await this.session.token()];
  }

  @MessagePattern('stream')
  stream() {
    return of(1, 2, 3).pipe(concatMap(() => this.session.token()));
  }

  @EventPattern('event')
  async event(count: number) {
    this.events.push(await this.session.tokensAmong(count));
  }
}

const tcp = (port: number) => ({ transport: Transport.TCP, options: { host: '127.0.0.1', port } }) as const;

async function standalone(module) {
  const service = closeAfterTest(module.createNestMicroservice(tcp(0)));
  await service.listen();
  return service;
}

async function hybrid(module) {
  const app = closeAfterTest(module.createNestApplication());
  const service = app.connectMicroservice(tcp(0), { inheritAppConfig: true });
  await app.startAllMicroservices();
  await app.init();
  return service;
}

describe.each([
  ['a TCP microservice', standalone],
  ['a hybrid app that inherits the configuration', hybrid],
])('requestCache in %s', (_kind, listen) => {
  async function start() {
    const imports = [CacheModule.forRoot({ requestCache: true })];
    const { module, get } = await compile({ imports, providers: [Session], controllers: [Handlers] });
    const { port } = (await listen(module)).unwrap().address();
    const client = closeAfterTest(ClientProxyFactory.create(tcp(port)));
    const send = (pattern, data) => lastValueFrom(client.send(pattern, data).pipe(toArray()));
    return { client, get, send: async (pattern, data) => (await send(pattern, data)).flat() };
  }

  it('gives each of the concurrent messages on one connection its own scope', async () => {
    const { send } = await start();

    expectOneTokenEach(await times(50, () => send('among', 50)));
  });

  it('gives each event its own scope', async () => {
    const { client, get } = await start();
    await times(10, () => lastValueFrom(client.emit('event', 10), { defaultValue: undefined }));

    await eventually(() => expect(get(Handlers).events).toHaveLength(10));
    expectOneTokenEach(get(Handlers).events);
  });

  it('keeps the scope until a streamed answer ends', async () => {
    const { send } = await start();

    expect([await send('stream', {}), await send('stream', {})]).toEqual([
      [1, 1, 1],
      [2, 2, 2],
    ]);
  });

  it("never shows a guard another message's entries", async () => {
    const { send } = await start();
    const [first, second] = [await send('guarded', {}), await send('guarded', {})];

    expect(Math.min(...second)).toBeGreaterThan(Math.max(...first));
  });
});
