import * as current from 'nestjs-method-cache';
import { buildReleased } from '../../scripts/released/build.cjs';

export type Library = typeof current;
export type Version = 'released' | 'current';

/** The released package. Its type is the current one's, so it lacks whatever was added since. */
export const released: Library = jest.requireActual(buildReleased());

export const LIBRARIES: Record<Version, Library> = { released, current };

/** For `describe.each`: each version in each role. */
export const DIRECTIONS: [Version, Version][] = [
  ['released', 'current'],
  ['current', 'released'],
];
