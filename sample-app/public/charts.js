import { fromTemplate } from './template.js';

/** In samples, which arrive twice a second. */
const HISTORY = 60;
const WINDOW = 10;

class HitRateChart {
  #totals = [{ hits: 0, misses: 0 }];
  #rates = [];
  #figure;

  constructor(name) {
    this.#figure = fromTemplate('chart', { code: name });
    document.getElementById('charts').append(this.#figure);
  }

  add({ hits, misses, localHits, remoteHits }) {
    this.#totals = [...this.#totals.slice(-WINDOW), { hits, misses }];
    const recentHits = hits - this.#totals[0].hits;
    const recentLookups = recentHits + misses - this.#totals[0].misses;
    // An idle cache keeps its last rate.
    const rate = recentLookups > 0 ? (100 * recentHits) / recentLookups : this.#rates.at(-1);
    this.#figure.querySelector('p').textContent =
      `${localHits} local · ${remoteHits} Redis · ${misses} missed`;
    this.#figure.querySelector('strong').textContent = rate === undefined ? '–' : `${Math.round(rate)}%`;
    if (rate === undefined) return;
    this.#rates = [...this.#rates.slice(-HISTORY), rate];
    this.#draw();
  }

  #draw() {
    const x = (index) => 100 - (100 * (this.#rates.length - 1 - index)) / HISTORY;
    const line = this.#rates.map((rate, index) => `${x(index)},${100 - rate}`).join(' ');
    this.#figure.querySelector('polyline').setAttribute('points', line);
    this.#figure.querySelector('polygon').setAttribute('points', `${x(0)},100 ${line} 100,100`);
  }
}

const charts = new Map();

/** Adds a sample of `CacheManager.stats()` to the chart of each cache. */
export function plot(stats) {
  for (const row of stats) {
    if (!charts.has(row.name)) charts.set(row.name, new HitRateChart(row.name));
    charts.get(row.name).add(row);
  }
}
