import { getModelToken, MongooseModule } from '@nestjs/mongoose';
import { type Connection, createConnection, Schema, Types } from 'mongoose';
import { MONGODB_OPTIONS, MONGODB_URL } from '../../support/mongodb.js';
import { SHARED_TYPES, useRedis } from '../../values/use-redis.js';
import { bootEntityCache } from '../entity-cache.js';

const redis = useRedis();
const opened: Connection[] = [];
const idOf = (digit: number) => new Types.ObjectId(String(digit).repeat(24));

/** What each process has of its own. */
async function connect(dbName = 'documents') {
  const connection = await createConnection(MONGODB_URL, { ...MONGODB_OPTIONS, dbName }).asPromise();
  opened.push(connection);
  const ref = (name: string) => ({ type: Schema.Types.ObjectId, ref: name });
  const user = new Schema(
    {
      name: { type: String, required: true },
      password: { type: String, select: false },
      role: { type: String, default: 'reader' },
      email: { type: String, get: (text) => text && `<${text}>` },
      address: { city: String, zip: String },
      profile: new Schema({ name: String, secret: { type: String, select: false } }),
      tags: [String],
      grid: [[Number]],
      scores: { type: Map, of: Number },
      pets: { type: Map, of: new Schema({ name: String }, { _id: false }) },
      extra: Schema.Types.Mixed,
      photo: Buffer,
      born: Date,
      friend: ref('User'),
    },
    { toJSON: { virtuals: true, getters: true } },
  );
  user.virtual('posts', { ref: 'Post', localField: '_id', foreignField: 'author' });
  user.virtual('postCount', { ref: 'Post', localField: '_id', foreignField: 'author', count: true });
  user.virtual('shout').get(function () {
    return `${this.name}!`;
  });
  user.post('init', (one) => void (one.$locals.inits = Number(one.$locals.inits ?? 0) + 1));
  const comment = new Schema({ name: String, by: ref('User') }, { discriminatorKey: 'kind' });
  const post = new Schema({ name: String, author: ref('User'), readers: [ref('User')], comments: [comment] });
  post.path<any>('comments').discriminator('Vote', new Schema({ stars: Number }));
  const User: any = connection.model('User', user);
  const Post: any = connection.model('Post', post);
  Post.discriminator('Poll', new Schema({ tags: [String] }));
  await Promise.all([User.init(), Post.init()]);
  const boot = (cacheType, options = redis.options()) =>
    bootEntityCache(cacheType, options, { providers: [{ provide: 'connection', useValue: connection }] });
  return { connection, User, Post, boot };
}

type Process = Awaited<ReturnType<typeof connect>>;
let first: Process;
let second: Process;

beforeAll(async () => {
  const { User, Post } = (first = await connect());
  await User.collection.insertMany([
    {
      ...{ _id: idOf(1), __v: 3, name: 'Ann', password: 'secret', email: 'a@b', friend: idOf(2), legacy: 1 },
      ...{ address: { city: 'Oslo', zip: '1' }, profile: { _id: idOf(7), name: 'p', secret: 's' } },
      ...{ tags: ['a', 'b'], grid: [[1], [2, 3]], scores: { x: 1 }, pets: { cat: { name: 'Tom' } } },
      ...{ extra: { deep: [{ a: 1 }] }, photo: Buffer.from('xy'), born: new Date(0) },
    },
    { _id: idOf(2), name: 'Bob', role: 'admin' },
  ]);
  const comments = [
    { _id: idOf(5), name: 'hi', by: idOf(2) },
    { _id: idOf(6), kind: 'Vote', stars: 3 },
  ];
  await Post.collection.insertMany([
    { _id: idOf(3), __v: 0, name: 'one', author: idOf(1), readers: [idOf(1), idOf(9), idOf(2)], comments },
    { _id: idOf(4), __v: 0, __t: 'Poll', name: 'two', author: idOf(1), tags: ['yes'] },
  ]);
});
afterAll(() => Promise.all(opened.map((connection) => connection.close())));

const QUERIES: Record<string, (models: Process) => any> = {
  documents: ({ User }) => User.find(),
  'some fields': ({ User }) => User.findById(idOf(1)).select('name address.city'),
  'all but some fields': ({ User }) => User.findById(idOf(1)).select('-tags -role'),
  'a hidden field': ({ User }) => User.findById(idOf(1)).select('+password'),
  'a slice of an array': ({ Post }) => Post.findById(idOf(3)).slice('comments', 1),
  discriminators: ({ Post }) => Post.find(),
  'a shared populated document': ({ Post }) => Post.find().populate('author', 'name'),
  'a populated array with a gap': ({ Post }) => Post.findById(idOf(3)).populate('readers'),
  'a populated subdocument': ({ Post }) => Post.findById(idOf(3)).populate('comments.by'),
  'a nested populate': ({ Post }) => Post.findById(idOf(3)).populate({ path: 'author', populate: 'friend' }),
  'a lean populate': ({ Post }) =>
    Post.findById(idOf(3)).populate({ path: 'readers', options: { lean: true } }),
  'a populate that matches nothing': ({ Post }) =>
    Post.findById(idOf(3)).populate({ path: 'author', match: { name: '' } }),
  'virtual populates': ({ User }) => User.find().populate(['posts', 'postCount']),
  'a later populate': async ({ Post }) =>
    (await Post.findById(idOf(3))).populate({ path: 'author readers', ordered: true }),
  'a document that has been read and validated': async ({ User }) => {
    const user = await User.findById(idOf(1));
    await user.validate();
    return user.address.city && user;
  },
  'a document that was just created': async ({ Post }) => {
    await Post.deleteOne({ _id: idOf(8) });
    const post = await Post.create({ _id: idOf(8), name: 'new', comments: [{ _id: idOf(5), name: 'a' }] });
    return Post.deleteOne({ _id: idOf(8) }).then(() => post);
  },
};

const CHANGES: ((one: any) => unknown)[] = [
  () => {},
  (one) => (one.name = 'changed'),
  (one) => one.tags?.push('c'),
  (one) => one.tags?.set(0, 'z'),
  (one) => one.grid?.[1]?.push(4),
  (one) => one.address && (one.address.city = 'Rome'),
  (one) => one.profile && (one.profile.name = 'q'),
  (one) => one.scores?.set('y', 2),
  (one) => one.pets && (one.pets.get('cat').name = 'Kit'),
  (one) => one.photo?.write('z'),
  (one) => one.comments?.[0] && (one.comments[0].name = 'edited'),
  (one) => one.comments?.[1]?.deleteOne(),
  (one) => one.readers?.push(idOf(2)),
  (one) => one.readers?.pop(),
  (one) => one.depopulate(),
];

/** All that a caller can see of a result, and what saving it sends after a change. Nothing reaches the database. */
async function behaviourOf(result, change: (one: any) => unknown) {
  const seen = [];
  const roots = [result].flat();
  for (const one of roots.flatMap((root) => [
    root,
    ...root.$getPopulatedDocs().filter((child) => child?.$__),
  ])) {
    seen.push(one.constructor.modelName, one.toJSON(), one.toObject({ depopulate: true }), one.$locals);
    seen.push(
      one.modifiedPaths(),
      one.isNew,
      one.isSelected('tags'),
      one.$isDefault('role'),
      one.$parent()?.id,
    );
    seen.push(['author', 'readers', 'comments.by'].map((path) => one.populated(path)));
    const update = jest.spyOn(one.collection, 'updateOne').mockResolvedValue({ matchedCount: 1 });
    try {
      await change(one);
      await one.save();
    } catch (error) {
      seen.push(error.name);
    }
    seen.push(update.mock.calls.slice(), one.toJSON());
    update.mockRestore();
  }
  return JSON.parse(JSON.stringify(seen));
}

describe.each(Object.entries(QUERIES))('%s', (_, query) => {
  it.each(SHARED_TYPES)('behaves from %s as it does from the database', async (cacheType) => {
    const { finder, hit } = await first.boot(cacheType);
    await finder.find('key', () => query(first));
    for (const change of CHANGES)
      expect(await behaviourOf(await hit('key'), change)).toEqual(
        await behaviourOf(await query(first), change),
      );
  });

  it('comes back with the models of a second process', async () => {
    const options = redis.options();
    second = await connect();
    await (await first.boot('REMOTE', options)).finder.find('key', () => query(first));
    const { finder, hit } = await second.boot('REMOTE', options);
    const miss = await finder.find('other', () => query(second));
    const found = await hit('key');
    expect([found].flat()[0].db === second.connection).toBe(true);
    expect(await behaviourOf(found, CHANGES[1])).toEqual(await behaviourOf(miss, CHANGES[1]));
  });
});

it("never revives one tenant's document as another's", async () => {
  const [options, tenant] = [redis.options(), await connect('tenant')];
  await (await first.boot('REMOTE', options)).finder.find('key', () => first.User.findById(idOf(2)));
  const { finder } = await tenant.boot('REMOTE', options);
  await finder.find('other', () => tenant.User.create({ name: 'Cy' }));
  expect(await finder.find('key', () => 'loaded')).toBe('loaded');
});

it.each<[string, () => Promise<unknown>]>([
  ['has not been saved', async () => new first.User({ name: 'Di' })],
  ['with unsaved changes', async () => (await first.User.findById(idOf(1))).set('profile.name', 'x')],
  [
    'bound to an open session',
    async () => first.User.findOne().session(await first.connection.startSession()),
  ],
  ['a part of a Mongoose document', async () => (await first.User.findById(idOf(1))).profile],
  ['that it was populated into', async () => (await first.Post.findById(idOf(3)).populate('author')).author],
])('refuses with "%s"', async (reason, load) => {
  expect(await (await first.boot('LOCAL')).refusalOf(load)).toContain(reason);
});

it("lets a user's codec win", async () => {
  const codecs = [
    { name: 'user', type: first.User, encode: () => 0, decode: () => new first.User({ name: 'mine' }) },
  ];
  const { finder, hit } = await first.boot('LOCAL', redis.options({ codecs }));
  await finder.find('key', () => first.User.findById(idOf(1)));
  expect((await hit('key')).name).toBe('mine');
});

it('finds the connection of @nestjs/mongoose, and saves only the change made to a hit', async () => {
  const schema = new Schema({ name: String, role: { type: String, default: 'reader' } });
  const imports = [
    MongooseModule.forRoot(MONGODB_URL, { ...MONGODB_OPTIONS, dbName: 'nest' }),
    MongooseModule.forFeature([{ name: 'Member', schema }]),
  ];
  const { finder, hit, module } = await bootEntityCache('BOTH', redis.options(), { imports });
  const Member = module.get(getModelToken('Member'));
  await Member.create({ name: 'Ann', role: 'admin' });
  await finder.find('key', () => Member.findOne().select('name'));
  await (await hit('key')).set('name', 'Bea').save();
  expect(await Member.findOne().lean()).toMatchObject({ name: 'Bea', role: 'admin' });
});
