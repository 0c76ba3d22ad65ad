import { Dependants, type OuterLoad } from '../../../cache/index.js';
import { type Method, wrapMethod } from '../wrap-method.js';

interface Request {
  readonly transaction?: object;
}

interface PrismaClient {
  readonly _requestHandler?: { readonly dataloader?: { readonly options?: object } };
}

const callers = new WeakMap<Request, Dependants>();
const loadNumbers = new WeakMap<OuterLoad, number>();
let loadsNumbered = 0;

function numberOf(load: OuterLoad): number {
  if (!loadNumbers.has(load)) loadNumbers.set(load, ++loadsNumbered);
  return loadNumbers.get(load)!;
}

/** Each tracked load gets batches of its own, except in a transaction, whose queries must keep their order. */
function batchBy(original: Method<object>): Method<object> {
  return function (...args) {
    const name = original.apply(this, args) as string | undefined;
    const caller = Dependants.around();
    if (!caller) return name;
    const request = args[0] as Request;
    callers.set(request, caller);
    return !name || request.transaction ? name : `${name}-load-${numberOf(caller.loads[0]!)}`;
  };
}

function send(original: Method<object>): Method<object> {
  return function (...args) {
    const beneath = [args[0] as Request | Request[]].flat().map((request) => callers.get(request));
    const here = Dependants.around()?.loads ?? [];
    const isHere = (caller: Dependants | undefined): boolean =>
      (caller?.loads.length ?? 0) === here.length && here.every((load) => caller?.loads.includes(load));
    if (beneath.every(isHere)) return original.apply(this, args);
    return Dependants.runBeneath(beneath, () => original.apply(this, args));
  };
}

/**
 * Prisma queues `findUnique` calls and the queries of transactions, and sends all the queues of one tick in the
 * async context of the first caller. This sends each beneath the tracked loads of its own callers.
 */
export function watchPrismaBatches(client: object): void {
  const options = (client as PrismaClient)._requestHandler?.dataloader?.options;
  if (!options) return;
  wrapMethod(options, 'batchBy', batchBy);
  wrapMethod(options, 'singleLoader', send);
  wrapMethod(options, 'batchLoader', send);
}
