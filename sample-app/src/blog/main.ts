// The app of `npm run demo:postgres`, which makes its database.
import 'reflect-metadata';
import { Logger, Module } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { TypeOrmModule } from '@nestjs/typeorm';
import { CacheModule } from 'nestjs-method-cache';
import { CacheOrmModule } from 'nestjs-method-cache/orm';
import { CachePostgresModule } from 'nestjs-method-cache/postgres';
import { Settings } from '../config/settings.js';
import { Article } from './article.entity.js';
import { ArticlesController } from './articles.controller.js';
import { ArticlesService } from './articles.service.js';

const logger = new Logger('Blog');
const url = process.env.CACHE_POSTGRES_URL;

@Module({
  imports: [
    TypeOrmModule.forRoot({ type: 'postgres', url, entities: [Article] }),
    TypeOrmModule.forFeature([Article]),
    CacheModule,
    CacheOrmModule,
    CachePostgresModule.forRoot({ url, install: true }),
  ],
  controllers: [ArticlesController],
  providers: [ArticlesService],
})
class BlogModule {}

async function bootstrap(): Promise<void> {
  const { host, port } = new Settings();
  const app = await NestFactory.create(BlogModule, { abortOnError: false, forceCloseConnections: true });
  app.enableShutdownHooks();
  await app.listen(port, host);
  logger.log(`Listening on ${await app.getUrl()}`);
}

bootstrap().catch((error: NodeJS.ErrnoException) => {
  logger.error(error.code === 'EADDRINUSE' ? `${error.message}. Set PORT to a free port.` : error.message);
  process.exit(1);
});
