// jest's globalSetup: fetches Redis and PostgreSQL once, before the workers start and outside any test's time limit.
const { postgresFolder } = require('../postgres/binary.cjs');
const { redisBinary } = require('./binary.cjs');

module.exports = ({ maxWorkers }) => {
  redisBinary();
  try {
    postgresFolder();
  } catch (error) {
    // The suites that need it fail with the same message, and the others can still run.
    console.error(error.message);
  }
  // launch.cjs divides the ports among the workers.
  process.env.TEST_WORKERS = String(maxWorkers);
};
