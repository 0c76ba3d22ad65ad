import { InjectRepository as InjectMikroRepository, MikroOrmModule } from '@mikro-orm/nestjs';
import * as mikro from '@mikro-orm/postgresql';
import { Inject, Injectable } from '@nestjs/common';
import { InjectModel, SequelizeModule } from '@nestjs/sequelize';
import { InjectRepository, TypeOrmModule } from '@nestjs/typeorm';
import { Cached, CacheInvalidate } from 'nestjs-method-cache';
import { CacheOrmModule } from 'nestjs-method-cache/orm';
import * as sequelize from 'sequelize-typescript';
import * as typeorm from 'typeorm';
import { createApp } from '../support/app.js';
import { startPostgres, type TestDatabase, type TestPostgres } from '../support/postgres.js';
import { useRedis } from '../values/use-redis.js';
import { outside } from './contract.js';

const SCHEMA = `
  CREATE TABLE teams (id int PRIMARY KEY, name text, founded timestamptz, logo bytea, facts jsonb, labels text[]);
  CREATE TABLE players (id int PRIMARY KEY, name text, team_id int);
  INSERT INTO teams VALUES (1, 'old', '2020-01-01Z', 'ab', '{"a":[1]}', '{x,y}');
  INSERT INTO players VALUES (1, 'Ada', 1), (2, 'Grace', 1)`;

const redis = useRedis();
const failure = new Error('rolled back');
let server: TestPostgres;
let database: TestDatabase;
beforeAll(async () => void (server = await startPostgres()), 120_000);
beforeEach(async () => void (database = await server.createDatabase(SCHEMA)));
afterAll(() => server.stop());

const boot = (service, ...imports) =>
  createApp([service], redis.options(), { imports: [CacheOrmModule, ...imports] });

describe('@nestjs/typeorm', () => {
  @typeorm.Entity('teams')
  class Team extends typeorm.BaseEntity {
    @typeorm.PrimaryColumn('int') id: number;
    @typeorm.Column('text') name: string;
    @typeorm.Column('timestamptz') founded: Date;
    @typeorm.Column('bytea') logo: Buffer;
    @typeorm.Column('jsonb') facts: object;
    @typeorm.Column('text', { array: true }) labels: string[];
    @typeorm.OneToMany(() => Player, (player) => player.team) players: object[];
  }

  @typeorm.Entity('players')
  class Player {
    @typeorm.PrimaryColumn('int') id: number;
    @typeorm.ManyToOne(() => Team) @typeorm.JoinColumn({ name: 'team_id' }) team: Team;
  }

  @Injectable()
  class Teams {
    loads = 0;
    constructor(@InjectRepository(Team, 'second') readonly teams: typeorm.Repository<Team>) {}

    @Cached({ name: 'team', cacheType: 'BOTH' })
    async find(id: number) {
      this.loads++;
      return this.teams.findOne({ where: { id }, relations: { players: true } });
    }

    @Cached({ name: 'counts' })
    async count(where: typeorm.FindOptionsWhere<Team>, _through?: unknown) {
      this.loads++;
      return this.teams.countBy(where);
    }

    @CacheInvalidate({ name: 'team', key: '#id' })
    async rename(id: number, manager: typeorm.EntityManager) {
      await manager.withRepository(this.teams).update(id, { name: 'new' });
    }
  }

  async function start() {
    const useFactory = () => ({
      type: 'postgres' as const,
      name: 'second',
      url: database.url,
      autoLoadEntities: true,
    });
    const app = await boot(
      Teams,
      TypeOrmModule.forRootAsync({ name: 'second', useFactory }),
      TypeOrmModule.forFeature([Team, Player], 'second'),
    );
    return { ...app, teams: app.get(Teams) };
  }

  it('gives an entity whole, with its relations, and saves a change to it', async () => {
    const { teams, logs } = await start();
    const [miss, hit] = [await teams.find(1), await teams.find(1)];
    expect([JSON.stringify(hit), hit.players[0] instanceof Player, teams.loads]).toEqual([
      JSON.stringify(miss),
      true,
      1,
    ]);
    await Object.assign(hit, { name: 'saved' }).save();
    expect(await database.query('SELECT name, facts FROM teams')).toEqual([
      { name: 'saved', facts: { a: [1] } },
    ]);
    expect([logs.warn, logs.error]).toEqual([[], []]);
  });

  it("follows a named data source's transaction", async () => {
    const { teams } = await start();
    await teams.teams.manager.transaction('SERIALIZABLE', async (manager) => {
      await teams.rename(1, manager);
      expect((await outside(() => teams.find(1))).name).toBe('old');
    });
    expect((await teams.find(1)).name).toBe('new');
  });

  it('keys operators, and no manager, repository, runner or query builder', async () => {
    const { teams } = await start();
    const counts = [];
    for (const id of [1, 1, 2]) counts.push(await teams.count({ id: typeorm.Not(typeorm.In([id])) }));
    expect([counts, teams.loads]).toEqual([[0, 0, 1], 2]);
    const { manager } = teams.teams;
    for (const through of [
      manager,
      teams.teams,
      manager.dataSource.createQueryRunner(),
      teams.teams.createQueryBuilder(),
    ])
      for (let call = 0; call < 2; call++) await teams.count({}, through);
    expect(teams.loads).toBe(10);
  });
});

describe('@nestjs/sequelize', () => {
  const { TEXT, INTEGER, DATE, BLOB, JSONB, VIRTUAL } = sequelize.DataType;

  @sequelize.Table({ tableName: 'players', timestamps: false })
  class Player extends sequelize.Model {
    @sequelize.Column(TEXT) declare name: string;
    @sequelize.Column(INTEGER) declare team_id: number;
  }

  @sequelize.DefaultScope(() => ({ attributes: { exclude: ['logo'] } }))
  @sequelize.Table({ tableName: 'teams', timestamps: false })
  class Team extends sequelize.Model {
    @sequelize.Column(TEXT) declare name: string;
    @sequelize.Column(DATE) declare founded: Date;
    @sequelize.Column(BLOB) declare logo: Buffer;
    @sequelize.Column(JSONB) declare facts: object;
    @sequelize.Column({
      type: VIRTUAL,
      get() {
        return `${this.get('name')}!`;
      },
    })
    declare cheer: string;
    @sequelize.HasMany(() => Player, 'team_id') declare players: Player[];
  }

  @Injectable()
  class Teams {
    loads = 0;
    constructor(@InjectModel(Team) readonly teams: typeof Team) {}

    @Cached({ name: 'team', key: '#id', cacheType: 'REMOTE' })
    async find(id: number, options: object = {}) {
      this.loads++;
      return this.teams.findAndCountAll({ where: { id }, ...options });
    }

    @CacheInvalidate({ name: 'team', key: '#id' })
    async rename(id: number, transaction) {
      await this.teams.update({ name: 'new' }, { where: { id }, transaction });
    }
  }

  async function start() {
    const useFactory = () => ({
      uri: database.url,
      dialect: 'postgres' as const,
      autoLoadModels: true,
      synchronize: false,
      logging: false,
    });
    const app = await boot(
      Teams,
      SequelizeModule.forRootAsync({ useFactory }),
      SequelizeModule.forFeature([Team, Player]),
    );
    return { ...app, teams: app.get(Teams) };
  }

  const { literal, fn, col, where } = sequelize.Sequelize;
  it.each<[string, () => object]>([
    ['a default scope', () => ({})],
    ['a model as its include', () => ({ include: [Player] })],
    ['a separate include', () => ({ include: [{ model: Player, separate: true, order: [['id', 'DESC']] }] })],
    ['every association', () => ({ include: { all: true } })],
    [
      'computed attributes',
      () => ({ attributes: ['id', 'name', [fn('upper', col('name')), 'loud'], [literal('1'), 'one']] }),
    ],
    [
      'a function in an include',
      () => ({ include: [{ model: Player, where: where(fn('lower', col('players.name')), 'ada') }] }),
    ],
  ])('gives a page with %s whole, and saves a change to a row', async (_, options) => {
    const { teams, logs } = await start();
    const [miss, hit] = [await teams.find(1, options()), await teams.find(1, options())];
    expect([logs.warn, logs.error]).toEqual([[], []]);
    expect([JSON.stringify(hit), teams.loads]).toEqual([JSON.stringify(miss), 1]);
    await database.query(`UPDATE teams SET facts = '{}'`);
    await hit.rows[0].update({ name: 'saved' });
    expect(await database.query('SELECT name, facts FROM teams')).toEqual([{ name: 'saved', facts: {} }]);
    expect(JSON.stringify(await hit.rows[0].reload())).toBe(JSON.stringify(await miss.rows[0].reload()));
  });

  it('follows a transaction', async () => {
    const { teams } = await start();
    await teams.teams.sequelize.transaction(async (transaction) => {
      await teams.rename(1, transaction);
      expect((await outside(() => teams.find(1))).rows[0].name).toBe('old');
    });
    expect((await teams.find(1)).rows[0].name).toBe('new');
  });

  it('keeps the rows that a transaction read usable after it', async () => {
    const { teams, logs } = await start();
    await teams.teams.sequelize.transaction((transaction) =>
      teams.find(1, { transaction, include: [Player] }),
    );
    const [team] = (await teams.find(1)).rows;
    expect([teams.loads, logs.error]).toEqual([1, []]);
    await team.players[0].update({ name: 'Edith' });
    expect((await team.reload()).players.map(({ name }) => name)).toContain('Edith');
  });
});

describe('@mikro-orm/nestjs', () => {
  @mikro.Entity({ tableName: 'teams' })
  class Team {
    @mikro.PrimaryKey({ type: 'number' }) id: number;
    @mikro.Property({ type: 'string' }) name: string;
    @mikro.OneToMany(() => Player, 'team') players = new mikro.Collection<object>(this);
  }

  @mikro.Entity({ tableName: 'players' })
  class Player {
    @mikro.PrimaryKey({ type: 'number' }) id: number;
    @mikro.ManyToOne(() => Team, { ref: true }) team: object;
  }

  @Injectable()
  class Teams {
    loads = 0;
    constructor(
      @Inject(mikro.EntityManager) readonly em: mikro.EntityManager,
      @InjectMikroRepository(Team) readonly teams: mikro.EntityRepository<Team>,
    ) {}

    @Cached({ name: 'team', key: '#id' })
    async find(id: number, pick: (team: Team) => any = (team) => team.name) {
      this.loads++;
      return pick(await this.em.fork().findOneOrFail(Team, id, { populate: ['players'] }));
    }

    @mikro.Transactional()
    @CacheInvalidate({ name: 'team', key: '#id' })
    async renameAbove(id: number, meanwhile: () => Promise<unknown>) {
      (await this.teams.findOneOrFail(id)).name = 'new';
      await meanwhile();
    }

    @CacheInvalidate({ name: 'team', key: '#p0' })
    @mikro.Transactional()
    async renameBelow(id: number, meanwhile: () => Promise<unknown>) {
      (await this.teams.findOneOrFail(id)).name = 'new';
      await meanwhile();
    }
  }

  async function start() {
    const options = { driver: mikro.PostgreSqlDriver, clientUrl: database.url, entities: [Team, Player] };
    const app = await boot(Teams, await MikroOrmModule.forRoot(options), MikroOrmModule.forFeature([Team]));
    return { ...app, teams: app.get(Teams) };
  }

  it.each(['renameAbove', 'renameBelow'] as const)('removes the entry when %s commits', async (rename) => {
    const { teams, logs } = await start();
    await expect(teams[rename](1, () => Promise.reject(failure))).rejects.toBe(failure);
    await teams[rename](1, async () => expect(await outside(() => teams.find(1))).toBe('old'));
    expect([await teams.find(1), logs.warn, logs.error]).toEqual(['new', [], []]);
  });

  it.each<[string, (team: Team) => unknown]>([
    ['an entity', (team) => team],
    ['a collection', (team) => team.players],
    ["a collection's items", (team) => team.players.getItems()],
    ['a reference', (team) => (team.players[0] as Player).team],
    ['a spread entity', (team) => ({ ...team })],
  ])('refuses %s, with the fix', async (_, pick) => {
    const { teams, logs } = await start();
    await teams.find(1, pick);
    await teams.find(1, pick);
    expect([teams.loads, logs.error]).toEqual([2, [expect.stringContaining('toObject()')]]);
  });

  it.each<[string, (team: Team) => unknown]>([
    ['toObject', (team) => mikro.wrap(team).toObject()],
    ['serialize', (team) => mikro.serialize(team, { populate: ['players'] })],
  ])('caches what %s gives', async (_, pick) => {
    const { teams } = await start();
    expect([await teams.find(1, pick), teams.loads]).toEqual([await teams.find(1, pick), 1]);
  });
});
