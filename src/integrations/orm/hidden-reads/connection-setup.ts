import { Dependants } from '../../../cache/index.js';
import { wrapMethod } from '../wrap-method.js';

/** Sequelize reads the system catalog as it opens a connection. That is no read of the load that needed one. */
export function hideConnectionSetup(connectionManager: object): void {
  wrapMethod(
    connectionManager,
    'connect',
    (connect) =>
      function (...args) {
        const run = (): unknown => connect.apply(this, args);
        return Dependants.around() ? Dependants.runBeneath([], run) : run();
      },
  );
}
