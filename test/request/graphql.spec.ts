import { UseGuards } from '@nestjs/common';
import { Args, Context, GraphQLModule, Query, ResolveField, Resolver } from '@nestjs/graphql';
import { MercuriusDriver } from '@nestjs/mercurius';
import { FastifyAdapter } from '@nestjs/platform-fastify';
import { CacheModule } from 'nestjs-method-cache';
import { serve } from '../module/http.js';
import { expectOneTokenEach, Session, times } from './session.js';
import { TokenGuard } from './token.guard.js';

// It only serves GraphiQL, and needs an ES module that jest can't load.
jest.mock('@fastify/static', () => ({}));

const typeDefs = `
  type Visit { tokens: [Int!]!, token: Int! }
  type Query { visit(among: Int!): Visit! }
`;

@Resolver('Visit')
class Visits {
  constructor(private readonly session: Session) {}

  @Query()
  @UseGuards(TokenGuard)
  async visit(@Args('among') among: number, @Context() context) {
    return { tokens: [context.guardToken, ...(await this.session.tokensAmong(among))] };
  }

  @ResolveField()
  token() {
    return this.session.token();
  }
}

describe.each(['before', 'after'])('requestCache, imported %s GraphQL', (order) => {
  async function start() {
    const imports = [
      CacheModule.forRoot({ requestCache: true }),
      // Its cache of parsed queries needs an ES module too.
      GraphQLModule.forRoot({ driver: MercuriusDriver, typeDefs, cache: false }),
    ];
    if (order === 'after') imports.reverse();
    const { request } = await serve({ imports, providers: [Session, Visits] }, new FastifyAdapter());
    return async (query: string) => {
      const { data } = await request('/graphql', { query });
      return Object.values<any>(data).flatMap(({ tokens, token }) => [...tokens, token]);
    };
  }

  it('shares one scope among the guards, root fields and nested fields of an operation', async () => {
    const ask = await start();

    expect(await ask('{ a: visit(among: 2) { tokens token } b: visit(among: 2) { tokens token } }')).toEqual(
      Array(8).fill(1),
    );
  });

  it('keeps concurrent operations apart', async () => {
    const ask = await start();

    expectOneTokenEach(await times(30, () => ask('{ visit(among: 30) { tokens token } }')));
  });
});
