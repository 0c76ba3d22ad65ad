import { In, LessThan, MoreThan, Raw } from 'typeorm';
import { createNumberedCalls } from '../keys/numbered-calls.js';
import { createEcho } from '../values/echo.js';
import { shapeOf } from '../values/shape-of.js';
import { SHARED_TYPES, useRedis } from '../values/use-redis.js';
import { Author, Book, Review, useLibrary } from './library.js';

const redis = useRedis();
const library = useLibrary();

async function authorWithBooks() {
  const author = await library.reader.manager.findOne(Author, {
    where: { id: 1 },
    relations: { books: true },
    order: { books: { id: 'ASC' } },
  });
  for (const book of author.books) book.author = author;
  return author;
}

describe.each(SHARED_TYPES)('an entity in a %s cache', (cacheType) => {
  it('comes back with its classes, its dates and the cycle of its relations', async () => {
    const author = await authorWithBooks();
    const hit = await (await createEcho({ cacheType }, redis.options())).roundTrip(author);
    expect(shapeOf(hit)).toEqual(shapeOf(author));
    expect(hit.books[1].author).toBe(hit);
    expect(hit.books[0].label).toBe('Emma by Austen');
  });

  it('can be changed and saved after a hit, without changing the entry', async () => {
    const app = await createEcho({ cacheType }, redis.options());
    const hit = await app.roundTrip(await authorWithBooks());
    hit.books[0].title = 'Sanditon';
    await library.writer.manager.save(hit.books[0]);
    expect(await library.reader.manager.findOneBy(Book, { id: 1 })).toMatchObject({ title: 'Sanditon' });
    expect((await app.echo('key')).books[0].title).toBe('Emma');
  });

  it('is not cached if it has a lazy relation, whose getter holds a connection', async () => {
    const app = await createEcho({ cacheType }, redis.options());
    const review = await app.echo('key', await library.reader.manager.findOneBy(Review, { id: 1 }));
    expect(await review.book).toMatchObject({ title: 'Emma' });
    expect(await app.echo('key')).toBe('a miss');
    expect(app.logs.error).toEqual([expect.stringMatching(/value.*book.*getter/)]);
  });
});

it('a second app reads entities whose classes are in types', async () => {
  const [options, author] = [redis.options(), await authorWithBooks()];
  await (await createEcho({}, options)).echo(1, author);
  const hit = await (await createEcho({ types: [Author, Book] }, options)).echo(1);
  expect(shapeOf(hit)).toEqual(shapeOf(author));
});

it('find operators share a key only if they are equal', async () => {
  const { callEach } = await createNumberedCalls();
  const below = (limit) => Raw((column) => `${column} < ${limit}`);
  const operators = [In([1, 2]), In([1, 3]), LessThan(1), MoreThan(1), below(1), below(2), In([1, 2])];
  expect(await callEach(...operators.map((id) => ({ where: { id } })))).toEqual([1, 2, 3, 4, 5, 6, 1]);
});
