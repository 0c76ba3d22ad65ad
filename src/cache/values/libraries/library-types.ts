import type { Prototype } from '../hidden-state.js';
import { recognizeDecimal } from './decimals.js';
import { recognizePgResult, recognizePostgresJsResult } from './driver-results.js';
import { recognizeError } from './errors.js';
import type { LibraryRecognizer, LibraryType } from './library-type.js';
import { recognizeMoment } from './moments.js';
import { recognizeObjectId } from './object-ids.js';
import { recognizePrismaNull } from './prisma.js';

/** Only classes that would otherwise be refused. Those that copy whole, such as bson's `Long`, are ordinary ones. */
const RECOGNIZERS: readonly LibraryRecognizer[] = [
  recognizeObjectId,
  recognizeDecimal,
  recognizeMoment,
  recognizePrismaNull,
  recognizePgResult,
  recognizePostgresJsResult,
  recognizeError,
];

export function libraryTypeOf(prototype: Prototype, sample: object): LibraryType | undefined {
  for (const recognize of RECOGNIZERS) {
    const type = recognize(prototype, sample);
    if (type) return type;
  }
  return undefined;
}
