import { buildReleased } from '../../scripts/released/build.cjs';
import { requireFromRoot } from '../harness/root.mjs';
import * as ours from './ours.mjs';

export const open = (spec, load) => ours.open(spec, load, requireFromRoot(buildReleased()));
