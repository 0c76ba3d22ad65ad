import { currentFrame, Frame, type OuterLoad } from '../storage/frames.js';
import { MOST_KEYS, Recorder } from '../storage/recorder.js';

/** Past this many dependencies for all members together, each depends on whole caches. */
const MOST_KEYS_IN_ALL = 65_536;
const FEWEST_KEYS = 16;

/** The load that the running code is directly beneath, if that began beneath `caller`. */
export function loadBeneath(caller: Frame | undefined): OuterLoad | undefined {
  const frame = currentFrame();
  return frame === caller ? undefined : frame?.contents.loads?.[0];
}

/** Runs `fetch` as the load of all `members`. Nothing tells which of them it read what for, so each depends on all. */
export async function runJointly<T>(
  members: readonly OuterLoad[],
  caller: Frame | undefined,
  fetch: () => Promise<T>,
): Promise<T> {
  const [first] = members;
  if (!first && !caller) return fetch();
  const joint = first && { ...first };
  if (joint) {
    const mostKeys = Math.min(
      MOST_KEYS,
      Math.max(FEWEST_KEYS, Math.floor(MOST_KEYS_IN_ALL / members.length)),
    );
    const since = members.reduce((min, { recorder }) => Math.min(min, recorder?.since ?? min), Infinity);
    joint.skipsCopies = members.some(({ skipsCopies }) => skipsCopies);
    joint.recorder &&= new Recorder(joint.recorder.tagSource, since, mostKeys);
    for (const member of members) member.recorder = joint.recorder;
  }
  // The fetch starts in the context of whichever member was last, so its frame is put in the right place.
  const frame = new Frame({ loads: joint && [joint] });
  frame.parent = caller;
  try {
    const fetched = await frame.run(fetch);
    await joint?.recorder?.settle();
    return fetched;
  } finally {
    joint?.recorder?.close();
    frame.close();
    for (const member of members) [member.unfit, member.isPrivate] = [joint!.unfit, joint!.isPrivate];
  }
}
