import type { PoolConfig } from 'pg';

export const Prisma: any;
export const PrismaClient: new (options: object) => any;
export function prismaOptions(connection: string | PoolConfig): object;
export const TABLES: string;
