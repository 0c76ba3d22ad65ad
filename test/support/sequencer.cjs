const { default: Sequencer } = require('@jest/test-sequencer');

const isContract = ({ path }) => /[\\/]test[\\/]contract[\\/]/.test(path);

/**
 * Until jest has timings, it starts the largest files first. The contract has the shortest file and the
 * longest run, so it would end long after the other workers have gone idle.
 */
module.exports = class extends Sequencer {
  async sort(tests) {
    return (await super.sort(tests)).toSorted((a, b) => isContract(b) - isContract(a));
  }
};
