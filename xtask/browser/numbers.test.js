// What a reader sees on a page, against the command's JSON.

import assert from 'node:assert/strict';
import { after, test } from 'node:test';
import { Lab, drag, figure, spot, tableRows, tooltipAt } from './lab.js';

/**
 * @typedef {object} Result
 * @property {string} policy
 * @property {number} cache_bytes
 * @property {number} block_accesses
 * @property {number} block_misses
 * @property {number} stall_ns
 * @property {number} disk_reads
 * @property {number} disk_writes
 * @property {{ p99: number }} read_latency_ns
 */

const lab = await Lab.start();
after(() => lab.stop());

/** @type {Record<string, number>} */
const UNITS = { '': 1, '%': 0.01, ns: 1, us: 1e3, ms: 1e6, s: 1e9, B: 1, KiB: 2 ** 10, MiB: 2 ** 20, GiB: 2 ** 30 };
const SIZES = [1, 4, 16];
const CACHES = `demo.blt -p lru,s3fifo,opt -c ${SIZES.map((size) => `${size}MiB`)}`;

/**
 * That `text` is `value`, to the last digit that it has.
 * @param {string} text
 * @param {number} value
 */
function assertShows(text, value) {
  const [, whole, decimals = '', unit] = /([\d,]+)(?:\.(\d+))? ?(\S*)$/.exec(text) ?? assert.fail(`no number in ${text}`);
  const shown = Number(`${whole.replaceAll(',', '')}.${decimals}`);
  assert.ok(Math.abs(shown - value / UNITS[unit]) <= 0.500001 * 10 ** -decimals.length, `${text} is not ${value}`);
}

/** @param {string} command */
async function report(command) {
  const json = JSON.parse(lab.blklab(`${command} --json --html p.html`.split(' ')));
  return { json, ...(await lab.open('p.html')) };
}

/**
 * @param {import('./lab.js').Locator} frame
 * @param {Result[]} results
 * @param {(result: Result) => number} height
 */
async function assertCurves(frame, results, height) {
  for (const [index, size] of SIZES.entries()) {
    const { heading, rows } = await tooltipAt(frame, index);
    assert.equal(heading, `Cache size: ${size} MiB`);
    const here = results.filter((result) => result.cache_bytes === size * UNITS.MiB);
    assert.equal(here.length, 3);
    for (const result of here) assertShows(rows[result.policy], height(result));
  }
}

/** @param {Result} result */
const missRatio = (result) => result.block_misses / result.block_accesses;

test('replay', async () => {
  const { json, page, faults } = await report(`replay ${CACHES}`);
  /** @type {Result[]} */
  const results = json.results;
  await assertCurves(figure(page, 'Miss ratio'), results, missRatio);
  await assertCurves(figure(page, 'Stall'), results, (result) => result.stall_ns);
  const rows = await tableRows(page, 'Results');
  assert.equal(rows.length, results.length);
  for (const result of results) {
    const size = `${result.cache_bytes / UNITS.MiB} MiB`;
    const row = rows.find((row) => row.policy === result.policy && row.cache === size) ?? assert.fail(size);
    assertShows(row.hits, 1 - missRatio(result));
    assertShows(row.stall, result.stall_ns);
    assertShows(row['read p99'], result.read_latency_ns.p99);
    assertShows(row['disk I/Os'], result.disk_reads + result.disk_writes);
  }
  assert.deepEqual(faults, []);
});

test('mrc', async () => {
  const { json, page, faults } = await report(`mrc ${CACHES}`);
  await assertCurves(figure(page, 'Miss ratio'), json.results, missRatio);
  const rows = await tableRows(page, 'Results');
  assert.equal(rows.length, json.results.length);
  rows.forEach((row, n) => assertShows(row.misses, json.results[n].block_misses));
  assert.deepEqual(faults, []);
});

test('the curve has values between its sizes, once zoomed', async () => {
  const { page } = await report('mrc demo.blt');
  const [between] = JSON.parse(lab.blklab('mrc demo.blt -c 4608KiB --json'.split(' '))).results;
  const misses = figure(page, 'Miss ratio');
  const share = (/** @type {number} */ mib) =>
    misses.locator('.plot').evaluate((plot, at) => {
      const chart = /** @type {import('echarts').ECharts} */ (echarts.getInstanceByDom(/** @type {HTMLElement} */ (plot)));
      return chart.convertToPixel({ xAxisIndex: 0 }, at) / chart.getWidth();
    }, Math.log2(mib * UNITS.MiB));
  await drag(misses, [await share(3), 0.5], [await share(9), 0.5]);
  await page.mouse.move(...(await spot(misses, await share(4.5), 0.5)), { steps: 2 });
  await misses.getByText('Cache size: 4.50 MiB').waitFor();
  assertShows(await misses.locator('.tip b').innerText(), missRatio(between));
});

test('stats', async () => {
  const { json, page, faults } = await report('stats demo.blt');
  const facts = { Requests: 'requests', Duration: 'duration_ns', Footprint: 'footprint_bytes', Read: 'bytes_read' };
  for (const [name, field] of Object.entries(facts)) {
    assertShows(await page.locator(`dt:text-is("${name}") + dd`).innerText(), json[field]);
  }
  const busiest = await tooltipAt(figure(page, 'Busiest processes'), 0);
  assert.equal(busiest.heading, `Process ${json.processes[0].command} (${json.processes[0].pid})`);
  assertShows(busiest.rows.reads, json.processes[0].reads);

  const [first] = json.read_size_bytes.buckets;
  const sizes = await tooltipAt(figure(page, 'Request sizes'), 0);
  assertShows(sizes.heading, first.up_to);
  assertShows(sizes.rows.reads, first.count / json.reads);
  assert.deepEqual(faults, []);
});
