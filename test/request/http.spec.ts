import { AsyncResource } from 'node:async_hooks';
import {
  All,
  Body,
  Catch,
  Controller,
  Get,
  Injectable,
  Param,
  Post,
  Req,
  UseFilters,
  UseGuards,
} from '@nestjs/common';
import { APP_INTERCEPTOR, ApplicationConfig, HttpAdapterHost } from '@nestjs/core';
import { ExpressAdapter } from '@nestjs/platform-express';
import { FastifyAdapter } from '@nestjs/platform-fastify';
import { CacheModule } from 'nestjs-method-cache';
import { RequestScopeInterceptor } from '../../src/module/request-scopes.js';
import { moduleOf } from '../module/boot.js';
import { setEnvironment } from '../module/environment.js';
import { serve } from '../module/http.js';
import { expectOneTokenEach, Session, times } from './session.js';
import { TokenGuard } from './token.guard.js';

@Catch()
@Injectable()
class TokenFilter {
  constructor(
    private readonly session: Session,
    private readonly http: HttpAdapterHost,
  ) {}

  async catch(_error, host) {
    const [request, response] = host.getArgs();
    this.http.httpAdapter.reply(response, [request.guardToken, await this.session.token()], 500);
  }
}

@Controller()
@UseGuards(TokenGuard)
class Tokens {
  private calls = 0;

  constructor(
    private readonly session: Session,
    readonly config: ApplicationConfig,
  ) {}

  @All('among/:count')
  async among(@Req() request, @Param('count') count: string) {
    const { middlewareToken } = request.raw ?? request;
    return [middlewareToken, request.guardToken, ...(await this.session.tokensAmong(Number(count)))];
  }

  @Post('end')
  async end(@Req() request, @Body() body) {
    await this.session.end();
    return { body, isEmptied: request.guardToken !== (await this.session.token()) };
  }

  @Get('fail')
  @UseFilters(TokenFilter)
  fail() {
    throw new Error('down');
  }

  @Get('calls')
  count() {
    return ++this.calls;
  }
}

@Injectable()
class Site {
  constructor(private readonly session: Session) {}

  configure(consumer) {
    const noteToken = async (request, _response, next) => {
      request.middlewareToken = await this.session.token();
      next();
    };
    consumer.apply(noteToken).forRoutes('among/:count');
  }
}

const SessionModule = moduleOf('SessionModule', { providers: [Session], exports: [Session], global: true });

describe.each([
  ['Express', ExpressAdapter],
  ['Fastify', FastifyAdapter],
])('requestCache on %s', (_platform, Adapter) => {
  const start = (cache: unknown = CacheModule.forRoot({ requestCache: true }), imports = []) =>
    serve(
      { imports: [SessionModule, { module: Site, controllers: [Tokens] }, ...imports, cache] },
      new Adapter(),
    );

  it.each([
    ['GET', undefined],
    ['POST', { text: 'x'.repeat(90_000) }],
  ])(
    'gives each of 100 concurrent %s requests one scope, from middleware to handler',
    async (_method, body) => {
      const { request } = await start();

      expectOneTokenEach(await times(100, () => request('/among/100', body)));
    },
  );

  it('starts anew for each request in a row', async () => {
    const { request } = await start();

    expectOneTokenEach([await request('/among/1'), await request('/among/1', {}), await request('/among/1')]);
  });

  it('covers the middleware of a global module that is imported first', async () => {
    const site = { module: Site, controllers: [Tokens], global: true };
    const { request } = await serve(
      { imports: [SessionModule, site, CacheModule.forRoot({ requestCache: true })] },
      new Adapter(),
    );

    expectOneTokenEach([await request('/among/1')]);
  });

  it('gives a scope to a request whose middleware has lost the async context', async () => {
    const outside = new AsyncResource('outside');
    class Upload {
      configure(consumer) {
        consumer
          .apply((_request, _response, next) => outside.runInAsyncScope(next))
          .forRoutes('among/:count');
      }
    }
    const cache = CacheModule.forRoot({ requestCache: true });
    const imports = [SessionModule, { module: Upload, controllers: [Tokens] }, cache];
    const { request } = await serve({ imports }, new Adapter());

    expect([await request('/among/1'), await request('/among/1')]).toEqual([
      [null, 1, 1, 1],
      [null, 2, 2, 2],
    ]);
  });

  it("leaves routes only the app's own interceptors, and keeps its own for other transports", async () => {
    const intercept = jest.spyOn(RequestScopeInterceptor.prototype, 'intercept');
    const own = { intercept: jest.fn((_context, next) => next.handle()) };
    const Own = moduleOf('Own', { providers: [{ provide: APP_INTERCEPTOR, useValue: own }] });
    const { request, get } = await start(undefined, [Own]);

    expectOneTokenEach([await request('/among/1')]);
    expect([intercept.mock.calls.length, own.intercept.mock.calls.length]).toEqual([0, 1]);
    expect(get(Tokens).config.getGlobalInterceptors()).toEqual([expect.any(RequestScopeInterceptor), own]);
    intercept.mockRestore();
  });

  it('covers an exception filter', async () => {
    const { request } = await start();

    expect(await request('/fail')).toEqual([1, 1]);
  });

  it('empties the scope on a write', async () => {
    const { request } = await start();

    expect(await request('/end', { id: 1 })).toEqual({ body: { id: 1 }, isEmptied: true });
  });

  it('keeps providers and controllers singletons', async () => {
    const { request, get } = await start();

    expect([await request('/calls'), await request('/calls')]).toEqual([1, 2]);
    expect(await get(Session).token()).toBe(3);
  });

  it('is turned on by CACHE_REQUEST_CACHE, however often the module is imported', async () => {
    setEnvironment({ CACHE_REQUEST_CACHE: 'true' });
    const { request } = await start(CacheModule, [CacheModule.forRoot()]);

    expect(await request('/among/1')).toEqual([1, 1, 1, 1]);
  });

  it('is off by default', async () => {
    const { request } = await start(CacheModule);

    expect(await request('/among/1')).toEqual([1, 2, 3, 4]);
  });
});
