// jest's globalSetup: fetches Redis once, before the workers start and outside any test's time limit.
const { redisBinary } = require('./binary.cjs');

module.exports = ({ maxWorkers }) => {
  redisBinary();
  // launch.cjs divides the ports among the workers.
  process.env.TEST_WORKERS = String(maxWorkers);
};
