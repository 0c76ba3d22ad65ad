import { setEnvironment } from '../module/environment.js';
import { createApp } from '../support/app.js';

const SETTINGS = {
  EXPIRE_AFTER_ACCESS: '1m',
  FLUSH_INTERVAL: '1m',
  JITTER: '10%',
  KEY_CONVERTOR: 'sorted',
  LOAD_TIMEOUT: '1s',
  LOCAL_MAX_BYTES: '1MB',
  SOFT_TIMEOUT: '1s',
  STALE_IF_ERROR: '1m',
  VERIFY: '1%',
  VERSION: '2',
};

function setAll(prefix: string, text?: string) {
  for (const [name, value] of Object.entries(SETTINGS)) setEnvironment({ [prefix + name]: text ?? value });
}

async function settingsOf(area: string) {
  const { manager } = await createApp([], { caches: { row: { area } } });
  return (manager as any).caches.find('row', area).config;
}

describe.each(['off', 'None'])('%j', (off) => {
  it('gives the default of a setting that is off by default', async () => {
    const unset = await settingsOf('default');
    setAll('CACHE_', off);
    setEnvironment({ CACHE_STAT_INTERVAL: off });

    expect(await settingsOf('default')).toEqual(unset);
  });

  it('overrides the global setting in an area', async () => {
    const unset = await settingsOf('default');
    setAll('CACHE_');
    setAll('CACHE_AREA_EU_', off);

    expect(await settingsOf('eu')).toEqual(unset);
    expect(await settingsOf('default')).toMatchObject({ flushInterval: 60_000, version: '2' });
  });
});

describe("'off' in code", () => {
  it('overrides a default, and is no new setting when repeated', async () => {
    const { manager } = await createApp([], { defaults: { localMaxBytes: 16 } });
    const rows = () => manager.getOrCreateCache({ name: 'row', localMaxBytes: 'off' });
    await rows().put(1, 'x'.repeat(100));

    expect(await rows().get(1)).toHaveLength(100);
  });
});
