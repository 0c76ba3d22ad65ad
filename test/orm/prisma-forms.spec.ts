import { CacheInvalidate } from 'nestjs-method-cache';
import { Prisma, PrismaClient, prismaOptions } from './prisma/client.cjs';
import { type Access, useProbes } from './probe.js';

const { start, url, closeLater } = useProbes();

const access: Access<any> = {
  read: async (tx) => (await tx.row.findUnique({ where: { id: 1 } })).value,
  write: (tx) => tx.row.update({ where: { id: 1 }, data: { value: 'new' } }),
};

function connect(Client = PrismaClient) {
  const prisma = new Client(prismaOptions(url()));
  closeLater(() => prisma.$disconnect());
  return prisma;
}

const extend = (prisma) => prisma.$extends({ query: { $allOperations: ({ args, query }) => query(args) } });

describe('Prisma', () => {
  it("follows a subclass's transactions, also through super", async () => {
    class PrismaService extends PrismaClient {
      serializable(work) {
        return super.$transaction(work, { isolationLevel: Prisma.TransactionIsolationLevel.Serializable });
      }
    }
    const prisma = connect(PrismaService);
    const { expectFollowed } = await start(prisma);
    await expectFollowed((work) => prisma.serializable(work), access);
  });

  it('follows a client that was extended before the app started', async () => {
    const prisma = connect();
    const extended = extend(prisma);
    const { expectFollowed } = await start(prisma);
    await expectFollowed((work) => extended.$transaction(work), access);
  });

  it('follows a client that is extended later', async () => {
    const prisma = connect();
    const { expectFollowed } = await start(prisma);
    await expectFollowed((work) => extend(prisma).$transaction(work), access);
  });

  it('follows the original client when only an extended one is provided', async () => {
    const prisma = connect();
    const { expectFollowed } = await start(extend(extend(prisma)));
    await expectFollowed((work) => prisma.$transaction(work), access);
  });

  it.each([
    ['a plain', (prisma) => prisma],
    ['an extended', extend],
  ])('takes a nested transaction of %s client as a savepoint', async (_, derive) => {
    const prisma = derive(connect());
    const { expectSavepoints } = await start(prisma);
    const begin = (client) => (work) => client.$transaction(work);
    await expectSavepoints(begin(prisma), begin, access);
  });

  it('keeps the array form lazy and atomic', async () => {
    const prisma = connect();
    const { probe, seenByOthers } = await start(prisma);
    const duplicate = prisma.row.create({ data: { id: 1, value: 'twice' } });
    const failed = probe.write(1, () => prisma.$transaction([access.write(prisma), duplicate]));
    await expect(failed).rejects.toMatchObject({ code: 'P2002' });
    expect(await seenByOthers()).toBe('old');

    await probe.write(1, () => prisma.$transaction([access.write(prisma), prisma.row.count()]));
    expect(await seenByOthers()).toBe('new');
  });

  it("runs a writing method's lazy query by itself, so the array form refuses it", async () => {
    const prisma = connect();
    class Writer {
      @CacheInvalidate({ name: 'row', key: '#id' })
      save(id: number) {
        return prisma.row.update({ where: { id }, data: { value: 'new' } });
      }
    }
    const { get, seenByOthers } = await start(prisma, [Writer]);
    await seenByOthers();
    const saved = get(Writer).save(1);
    await expect(async () => prisma.$transaction([saved])).rejects.toThrow('Prisma Client promises');
    await saved;
    expect(await seenByOthers()).toBe('new');
  });

  it('runs a lazy query that the callback returns, and none that it drops', async () => {
    const prisma = connect();
    await start(prisma);
    const row = await prisma.$transaction((tx) => (tx.row.deleteMany(), access.write(tx)));
    expect([row, await prisma.row.count()]).toEqual([{ id: 1, value: 'new' }, 1]);
  });
});
