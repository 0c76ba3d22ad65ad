import { SequelizeModule } from '@nestjs/sequelize';
import { DataTypes, literal, Model, Op, Sequelize } from 'sequelize';
import * as decorated from 'sequelize-typescript';
import { startPostgres, type TestDatabase, type TestPostgres } from '../support/postgres.js';
import { SHARED_TYPES, useRedis } from '../values/use-redis.js';
import { bootEntityCache } from './entity-cache.js';

const redis = useRedis();
const opened: Sequelize[] = [];
let postgres: TestPostgres;
let database: TestDatabase;

/** What each process has of its own. */
function connect() {
  const sequelize = new Sequelize(database.url, { logging: false, define: { timestamps: false } });
  opened.push(sequelize);
  const User: any = sequelize.define(
    'user',
    {
      name: { type: DataTypes.TEXT, field: 'full_name' },
      password: DataTypes.TEXT,
      settings: DataTypes.JSONB,
      born: DataTypes.DATE,
      photo: DataTypes.BLOB,
      shout: {
        type: DataTypes.VIRTUAL,
        get() {
          return `${this.get('name')}!`;
        },
      },
    },
    {
      version: true,
      defaultScope: { attributes: { exclude: ['password'] } },
      scopes: { above: (id) => ({ where: { id: { [Op.gt]: id } } }), withPosts: { include: ['posts'] } },
    },
  );
  const Post: any = sequelize.define('post', { name: DataTypes.TEXT });
  const Tag: any = sequelize.define('tag', { name: DataTypes.TEXT });
  User.hasMany(Post);
  Post.belongsTo(User);
  Post.belongsToMany(Tag, { through: 'post_tags' });
  const boot = (cacheType, options = redis.options()) =>
    bootEntityCache(cacheType, options, { providers: [{ provide: Sequelize, useValue: sequelize }] });
  return { sequelize, User, Post, Tag, boot };
}

type Process = ReturnType<typeof connect>;
let first: Process;

beforeAll(async () => {
  postgres = await startPostgres();
  database = await postgres.createDatabase('CREATE SCHEMA a; CREATE SCHEMA b');
  const { sequelize, User, Post } = (first = connect());
  await sequelize.sync();
  await User.create({ name: 'Ann', password: 'secret', settings: { a: [1] }, born: new Date(0), photo: 'x' });
  await (await Post.create({ name: 'one', userId: 1 })).createTag({ name: 'red' });
  await Post.create({ name: 'two', userId: 1 });
  for (const schema of ['a', 'b'])
    await database.query(
      `CREATE TABLE ${schema}.tags (id int, name text); INSERT INTO ${schema}.tags VALUES (1, '${schema}')`,
    );
}, 120_000);

afterAll(async () => {
  await Promise.all(opened.map((sequelize) => sequelize.close()));
  await postgres.stop();
});

const QUERIES: Record<string, (models: Process) => Promise<any>> = {
  'a row': ({ User }) => User.findByPk(1),
  'some attributes': ({ User }) =>
    User.findByPk(1, { attributes: ['id', 'name', 'version', [literal('1 + 1'), 'two']] }),
  'no scope': ({ User }) => User.unscoped().findByPk(1),
  'a scope with an argument': ({ User }) => User.scope({ method: ['above', 0] }).findAll(),
  'a scope with an include': ({ User }) => User.scope('withPosts').findOne({ order: [['posts', 'id']] }),
  'a schema': ({ Tag }) => Tag.schema('a').findByPk(1),
  'an included parent': ({ Post, User }) => Post.findAll({ include: User, order: ['id'] }),
  'a filtered include': ({ Post, User }) =>
    User.findByPk(1, { include: { model: Post, where: { name: { [Op.like]: 'o%' } } } }),
  'a separate include': ({ Post, User }) =>
    User.findByPk(1, { include: { model: Post, separate: true, order: ['id'] } }),
  'a nested include with a join table': ({ Post, Tag, User }) =>
    User.findByPk(1, { include: { model: Post, where: { id: 1 }, include: [Tag] } }),
  'a row that was read in a transaction': ({ sequelize, Post, User }) =>
    sequelize.transaction((transaction) => Post.findByPk(1, { include: User, transaction })),
  'a row with an unsaved change': async ({ User }) => (await User.findByPk(1)).set('born', new Date(5)),
};

function instancesIn(value): any[] {
  if (Array.isArray(value)) return value.flatMap(instancesIn);
  return value instanceof Model ? [value, ...Object.values(value.dataValues).flatMap(instancesIn)] : [];
}

/** All that a caller can see of a result, and the statements that changing, saving and reloading it send. */
async function behaviourOf(result, { sequelize }: Process) {
  const seen = [];
  const transaction = await sequelize.transaction();
  const options = {
    transaction,
    logQueryParameters: true,
    logging: (sql, { bind }) => seen.push(sql.replace(/\(.*?\)/, ''), bind),
  };
  try {
    for (const one of instancesIn(result)) {
      seen.push(JSON.stringify(one), Object.keys(one), one.changed(), one.previous(), one.constructor.name);
      await one.save(options);
      // A second instance of a row that was just saved has a stale version.
      seen.push(await one.set('name', 'changed').save(options).then(JSON.stringify, String));
      seen.push(await one.reload(options).then(JSON.stringify, String));
    }
  } finally {
    await transaction.rollback();
  }
  return seen;
}

describe.each(Object.entries(QUERIES))('%s', (_, query) => {
  it.each(SHARED_TYPES)('behaves from %s as it does from the database', async (cacheType) => {
    const { finder, hit } = await first.boot(cacheType);
    const expected = await behaviourOf(await finder.find('key', () => query(first)), first);
    expect(await behaviourOf(await hit('key'), first)).toEqual(expected);
    expect(await behaviourOf(await hit('key'), first)).toEqual(expected);
  });

  it('comes back with the models of a second process', async () => {
    const [options, second] = [redis.options(), connect()];
    await (await first.boot('REMOTE', options)).finder.find('key', () => query(first));
    const { finder, hit } = await second.boot('REMOTE', options);
    const miss = await finder.find('other', () => query(second));
    const found = await hit('key');
    expect(instancesIn(found).every((one) => one.sequelize === second.sequelize)).toBe(true);
    expect(await behaviourOf(found, second)).toEqual(await behaviourOf(miss, second));
  });
});

it("never revives one schema's row as another's", async () => {
  const [options, second] = [redis.options(), connect()];
  await (await first.boot('REMOTE', options)).finder.find('a', () => first.Tag.schema('a').findByPk(1));
  const { finder, hit } = await second.boot('REMOTE', options);
  const [A, B] = [second.Tag.schema('a'), second.Tag.schema('b')];
  await finder.find('b', () => B.findByPk(1));
  await finder.find('a', () => A.findByPk(1));
  expect([(await hit('a')).constructor === A, (await hit('b')).constructor === B]).toEqual([true, true]);
});

it('refuses a new instance, and says to save it', async () => {
  const { refusalOf } = await first.boot('LOCAL');
  expect(await refusalOf(() => first.Tag.build({ name: 'new' }))).toContain(
    'has not been saved. Save it first',
  );
});

it('refuses an instance with private fields, or without a primary key', async () => {
  const { sequelize, boot } = connect();
  class Secretive extends Model {
    #secret = 1;
    secret = () => this.#secret;
  }
  Secretive.init({ name: DataTypes.TEXT }, { sequelize, tableName: 'tags' });
  const Keyless = sequelize.define('keyless', { name: DataTypes.TEXT }, { tableName: 'tags' });
  Keyless.removeAttribute('id');
  expect(await (await boot('LOCAL')).refusalOf(() => Secretive.findOne())).toContain(
    '#private fields. Return',
  );
  expect(await (await boot('LOCAL')).refusalOf(() => Keyless.findOne())).toContain('without a primary key');
});

it("lets a user's codec win", async () => {
  const codecs = [
    { name: 'tag', type: first.Tag, encode: () => 0, decode: () => first.Tag.build({ name: 'mine' }) },
  ];
  const { finder, hit } = await first.boot('LOCAL', redis.options({ codecs }));
  await finder.find('key', () => first.Tag.findByPk(1));
  expect((await hit('key')).name).toBe('mine');
});

it('finds the client of @nestjs/sequelize, and revives decorated models', async () => {
  @decorated.Table({ tableName: 'tags', timestamps: false })
  class Label extends decorated.Model {
    @decorated.Column(DataTypes.TEXT) declare name: string;
  }
  const imports = [
    SequelizeModule.forRoot({ uri: database.url, dialect: 'postgres', models: [Label], logging: false }),
  ];
  const { finder, hit } = await bootEntityCache('BOTH', redis.options(), { imports });
  const created = await finder.find('key', () => Label.create({ name: 'blue' }));
  const found = await hit('key');
  await found.update({ name: 'green' });
  expect([found instanceof Label, (await created.reload()).name]).toEqual([true, 'green']);
});
