import 'reflect-metadata';
import { join } from 'node:path';
import { Logger } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import type { NestExpressApplication } from '@nestjs/platform-express';
import { AppModule } from './app.module.js';
import { loadEnvFile } from './config/env-file.js';
import { Settings } from './config/settings.js';
import { traceOnRequest } from './inspector/trace.middleware.js';

const logger = new Logger('SampleApp');

async function bootstrap(): Promise<void> {
  loadEnvFile('.env');
  const { host, port } = new Settings();

  const app = await NestFactory.create<NestExpressApplication>(AppModule, {
    abortOnError: false,
    forceCloseConnections: true,
  });
  app.use(traceOnRequest);
  app.useStaticAssets(join(__dirname, '../public'), { prefix: '/assets' });
  app.enableShutdownHooks();

  await app.listen(port, host);
  logger.log(`Listening on ${await app.getUrl()}`);
}

bootstrap().catch((error: NodeJS.ErrnoException) => {
  logger.error(error.code === 'EADDRINUSE' ? `${error.message}. Set PORT to a free port.` : error.message);
  process.exit(1);
});
