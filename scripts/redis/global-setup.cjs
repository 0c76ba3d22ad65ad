// jest's globalSetup: fetches Redis once, before the workers start and outside any test's time limit.
const { redisBinary } = require('./binary.cjs');

module.exports = () => {
  redisBinary();
};
