import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import libsql from 'libsql';
import { Column, DataSource, Entity, ManyToOne, OneToMany, PrimaryColumn } from 'typeorm';

@Entity()
export class Author {
  @PrimaryColumn('integer') id: number;
  @Column('text') name: string;
  @Column('datetime') born: Date;
  @OneToMany(() => Book, (book) => book.author) books: any[];
}

@Entity()
export class Book {
  @PrimaryColumn('integer') id: number;
  @Column('text') title: string;
  @Column('simple-json', { nullable: true }) details: object;
  @ManyToOne(() => Author, (author) => author.books) author: Author;

  get label() {
    return `${this.title} by ${this.author.name}`;
  }
}

@Entity()
export class Review {
  @PrimaryColumn('integer') id: number;
  @ManyToOne(() => Book, { lazy: true }) book: Promise<Book>;
}

/**
 * Gives each test of the calling file a fresh database. TypeORM runs all queries of a SQLite data source on one
 * connection, so isolation takes two of them.
 */
export function useLibrary() {
  const library = {} as { writer: DataSource; reader: DataSource };
  let folder: string;

  const connect = (synchronize: boolean) =>
    new DataSource({
      type: 'better-sqlite3',
      driver: libsql,
      database: join(folder, 'library.db'),
      enableWAL: true,
      prepareDatabase: (connection) => void connection.exec('PRAGMA synchronous = OFF'),
      entities: [Author, Book, Review],
      synchronize,
    }).initialize();

  beforeEach(async () => {
    folder = mkdtempSync(join(tmpdir(), 'library-'));
    library.writer = await connect(true);
    library.reader = await connect(false);
    const { manager } = library.writer;
    await manager.insert(Author, { id: 1, name: 'Austen', born: new Date('1775-12-16T00:00:00Z') });
    await manager.insert(Book, [
      { id: 1, title: 'Emma', details: { volumes: 3 }, author: { id: 1 } },
      { id: 2, title: 'Persuasion', author: { id: 1 } },
    ]);
    await manager.query('INSERT INTO review (id, bookId) VALUES (1, 1)');
  });

  afterEach(async () => {
    await Promise.all([library.writer.destroy(), library.reader.destroy()]);
    rmSync(folder, { recursive: true, force: true });
  });

  return library;
}
