import { setTimeout as sleep } from 'node:timers/promises';
import { Injectable, type OnApplicationShutdown, type OnModuleInit } from '@nestjs/common';
import libsql from 'libsql';
import { DataSource, type EntityManager } from 'typeorm';
import { Settings } from '../config/settings.js';
import { Product } from '../products/product.entity.js';
import { createCatalogue } from './create-catalogue.js';

function connectionTo(file: string): DataSource {
  return new DataSource({
    type: 'better-sqlite3',
    driver: libsql,
    database: file,
    enableWAL: true,
    prepareDatabase: (connection: libsql.Database) => void connection.exec('PRAGMA busy_timeout = 5000'),
    entities: [Product],
  });
}

/**
 * TypeORM sends all SQLite queries over one connection, where a request would see another's open
 * transaction. So reads have a connection of their own, and transactions take turns on a second.
 */
@Injectable()
export class Database implements OnModuleInit, OnApplicationShutdown {
  private readonly reader: DataSource;
  private readonly writer: DataSource;
  private lastTransaction: Promise<unknown> = Promise.resolve();

  constructor(private readonly settings: Settings) {
    this.reader = connectionTo(settings.databaseFile);
    this.writer = connectionTo(settings.databaseFile);
  }

  async onModuleInit(): Promise<void> {
    await createCatalogue(await this.writer.initialize());
    await this.reader.initialize();
  }

  async onApplicationShutdown(): Promise<void> {
    await this.lastTransaction;
    await Promise.all([this.reader.destroy(), this.writer.destroy()]);
  }

  async read<T>(query: (manager: EntityManager) => Promise<T>): Promise<T> {
    const result = await query(this.reader.manager);
    if (this.settings.databaseLatencyMs > 0) await sleep(this.settings.databaseLatencyMs);
    return result;
  }

  /** Begin `work` with a write: SQLite waits for another process's lock only if nothing was read yet. */
  transaction<T>(work: (manager: EntityManager) => Promise<T>): Promise<T> {
    const outcome = this.lastTransaction.then(() => this.writer.transaction(work));
    this.lastTransaction = outcome.catch(() => undefined);
    return outcome;
  }
}
