// Reference policies. Each takes a trace whose keys are numbered from 0, and counts its hits.

/** Numbers the keys in order of first use, so that the policies can index arrays with them. */
export function renumber(trace) {
  const numbers = new Map();
  const keys = trace.map((key) => numbers.get(key) ?? numbers.set(key, numbers.size).get(key));
  return { keys, distinct: numbers.size };
}

/** A queue of distinct keys, any of which can be taken out in constant time. */
class KeyQueue {
  size = 0;

  constructor(distinct) {
    this.end = distinct;
    this.next = new Int32Array(distinct + 1).fill(-1);
    this.previous = new Int32Array(distinct + 1);
    this.next[distinct] = this.previous[distinct] = distinct;
  }

  has(key) {
    return this.next[key] >= 0;
  }

  push(key) {
    const { next, previous, end } = this;
    next[key] = end;
    previous[key] = previous[end];
    next[previous[end]] = key;
    previous[end] = key;
    this.size++;
  }

  delete(key) {
    const { next, previous } = this;
    if (!this.has(key)) return false;
    next[previous[key]] = next[key];
    previous[next[key]] = previous[key];
    next[key] = -1;
    this.size--;
    return true;
  }

  shift() {
    const key = this.next[this.end];
    this.delete(key);
    return key;
  }
}

export function lru({ keys, distinct }, size) {
  const queue = new KeyQueue(distinct);
  let hits = 0;
  for (const key of keys) {
    if (queue.delete(key)) hits++;
    else if (queue.size === size) queue.shift();
    queue.push(key);
  }
  return hits;
}

/** With a small queue of 10%, promotion after one hit, and a ghost list of 90%. */
export function s3Fifo({ keys, distinct }, size) {
  const [small, main, ghosts] = [0, 1, 2].map(() => new KeyQueue(distinct));
  const uses = new Uint8Array(distinct);
  const smallSize = Math.max(1, Math.floor(size / 10));

  function advanceSmall() {
    const key = small.shift();
    (uses[key] > 0 ? main : ghosts).push(key);
    uses[key] = 0;
    if (ghosts.size > size - smallSize) ghosts.shift();
  }
  function advanceMain() {
    const key = main.shift();
    if (uses[key] === 0) return;
    uses[key]--;
    main.push(key);
  }

  let hits = 0;
  for (const key of keys) {
    if (small.has(key) || main.has(key)) {
      hits++;
      uses[key] = Math.min(3, uses[key] + 1);
      continue;
    }
    const queue = ghosts.delete(key) ? main : small;
    while (small.size + main.size >= size) (small.size >= smallSize ? advanceSmall : advanceMain)();
    queue.push(key);
  }
  return hits;
}

function heapPush(heap, value) {
  let at = heap.length;
  for (; at > 0 && heap[(at - 1) >> 1] < value; at = (at - 1) >> 1) heap[at] = heap[(at - 1) >> 1];
  heap[at] = value;
}

function heapPopLargest(heap) {
  const largest = heap[0];
  const last = heap.pop();
  let at = 0;
  for (let child = 1; child < heap.length; at = child, child = 2 * at + 1) {
    if (child + 1 < heap.length && heap[child + 1] > heap[child]) child++;
    if (heap[child] <= last) break;
    heap[at] = heap[child];
  }
  if (heap.length > 0) heap[at] = last;
  return largest;
}

/** Belady's optimum: every miss is stored, in place of the entry whose next use is furthest away. */
export function optimum({ keys, distinct }, size) {
  const nextUse = new Int32Array(keys.length);
  const upcoming = new Int32Array(distinct).fill(keys.length);
  for (let at = keys.length - 1; at >= 0; at--) {
    nextUse[at] = upcoming[keys[at]];
    upcoming[keys[at]] = at;
  }
  // An entry is known by the time of its next use. Past times stay in the heap, and never come to its top.
  const willHit = new Uint8Array(keys.length + 1);
  const heap = [];
  let hits = 0;
  let held = 0;
  for (let at = 0; at < keys.length; at++) {
    if (willHit[at]) hits++;
    else if (held < size) held++;
    else willHit[heapPopLargest(heap)] = 0;
    willHit[nextUse[at]] = 1;
    heapPush(heap, nextUse[at]);
  }
  return hits;
}
