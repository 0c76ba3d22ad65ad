import { messageOf } from '../errors.js';

/** Thrown for a part that would not come back as it is. */
export class Refusal extends Error {
  /** The steps from the root to the part, such as `.owner.tags[0]`. */
  path = '';

  /** `hasFix` says that the message ends with what to do. */
  constructor(
    message: string,
    readonly hasFix = false,
  ) {
    super(message);
  }
}

/** One step of a path. Property names are users' text, so odd ones are quoted. */
export function stepTo(name: string | number): string {
  return typeof name === 'string' && /^[\w$]+$/.test(name) ? `.${name}` : `[${JSON.stringify(name)}]`;
}

/** A recognizer's converter refuses with a phrase that follows the path. Anything else that it throws is a sentence. */
export function refusalBy(typeName: string, error: unknown): Refusal {
  if (error instanceof Refusal) return error;
  const message = messageOf(error);
  return new Refusal(/^[a-z]/.test(message) ? message : `can't be stored as ${typeName}: ${message}`, true);
}

function reasonFor(root: string, error: unknown): string {
  if (error instanceof Refusal) return `${root}${error.path} ${error.message}`;
  return error instanceof RangeError
    ? `${root} ${error.message}`
    : `encoding ${root} threw: ${messageOf(error)}`;
}

/** Says which part of `root` could not be encoded, why, and what to do: `fix`, unless the refusal has its own. */
export function explainRefusal(root: string, error: unknown, fix: string): string {
  const reason = reasonFor(root, error);
  return error instanceof Refusal && error.hasFix ? reason.replace(/\.?$/, '.') : `${reason}. ${fix}.`;
}
