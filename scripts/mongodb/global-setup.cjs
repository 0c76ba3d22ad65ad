// jest's globalSetup: starts one MongoDB for all test files, outside any test's time limit.
const setUpRedis = require('../redis/global-setup.cjs');
const { launchMongodb } = require('./launch.cjs');

module.exports = async (config) => {
  setUpRedis(config);
  globalThis.mongodb = await launchMongodb();
  process.env.TEST_MONGODB_URL = globalThis.mongodb.url;
};
