// Whatever the trace, a page stays small, keeps text as text, fetches nothing and fits the screen.

import assert from 'node:assert/strict';
import { readFileSync, statSync, writeFileSync } from 'node:fs';
import { after, test } from 'node:test';
import { Lab, PHONE, figure, save, tableRows, tooltipAt } from './lab.js';

const lab = await Lab.start();
after(() => lab.stop());

const HEADER = 'time_ns,device,op,offset,length,service_ns,pid,command';
/** Markup for the page and for a saved SVG, and a template and a style for the charting library. */
const MARKUP = `</script></text><img src=x onerror=alert(1)>"'&amp;{a}{b|c}<!--`;
const COMMANDS = ['stats', 'mrc', 'replay -p none,lru,lru+write-back -c 16KiB,64KiB --by process'];

/**
 * @param {string} name
 * @param {number} length
 * @param {(n: number) => { device: string, block: number, pid: number, command: string }} request
 */
function writeTrace(name, length, request) {
  const quoted = (/** @type {string} */ text) => `"${text.replaceAll('"', '""')}"`;
  const rows = Array.from({ length }, (_, n) => {
    const { device, block, pid, command } = request(n);
    return [n * 1e7, quoted(device), n % 3 ? 'read' : 'write', block * 4096, 4096, 1000 + n, pid, quoted(command)];
  });
  writeFileSync(lab.path(name), [HEADER, ...rows, ''].join('\n'));
}

/** @param {import('./lab.js').Page} page */
async function assertDrawnWithinTheScreen(page) {
  const [figures, drawn] = await Promise.all(['figure', '.plot :is(svg, canvas)'].map((s) => page.locator(s).count()));
  assert.ok(figures > 0 && drawn >= figures, `${drawn} of ${figures} figures are drawn`);
  assert.equal(await page.evaluate(() => document.documentElement.scrollWidth), page.viewportSize()?.width);
}

test('the watch on requests and errors does see them', async () => {
  writeFileSync(lab.path('bad.html'), '<img src=missing.png><script>console.error("logged"); throw Error()</script>');
  const { faults } = await lab.open('bad.html');
  assert.deepEqual(new Set(faults.map((fault) => fault.split(':')[0])), new Set(['request', 'console', 'exception']));
});

for (const command of COMMANDS) {
  test(`names like markup stay text: ${command}`, async () => {
    const trace = '<img src=y>.csv';
    writeTrace(trace, 60, (n) => ({ device: MARKUP, block: n % 7, pid: 1, command: MARKUP }));
    lab.blklab([...command.split(' '), trace, '--html', 'p.html']);
    const { page, faults } = await lab.open('p.html');
    await assertDrawnWithinTheScreen(page);
    assert.equal(await page.locator('h1').innerText(), trace);
    const [processes, heat] = [figure(page, 'Busiest processes'), figure(page, 'Where and when')];
    assert.equal((await tooltipAt(processes, 0)).heading, `Process ${MARKUP} (1)`);
    assert.equal(await heat.locator('.chooser button').innerText(), MARKUP);
    assert.deepEqual((await tooltipAt(heat, 1)).rows, { reads: '1', writes: '0' });
    if (command === 'stats') assert.equal((await tableRows(page, 'Processes'))[0].process, `${MARKUP} (1)`);
    assert.equal(await page.locator('img').count(), 0);

    const svg = readFileSync((await save(heat, 'SVG')).path, 'utf8');
    const saved = await page.evaluate((svg) => {
      const drawing = new DOMParser().parseFromString(svg, 'image/svg+xml');
      const texts = [...drawing.querySelectorAll('text')].map((text) => text.textContent);
      return { texts, strays: drawing.querySelectorAll('parsererror, img, script').length };
    }, svg);
    assert.equal(saved.strays, 0);
    assert.ok(saved.texts.includes(`${trace}, ${MARKUP}, reads and writes`), saved.texts.join('\n'));
    assert.deepEqual(faults, []);
  });
}

test('a crowd of devices, processes and caches fits in 5 MB, and on a phone', async () => {
  const long = '"<'.repeat(120);
  const block = (/** @type {number} */ n) => (Math.imul(n, 0x9e3779b1) >>> 8) % 3000;
  writeTrace('t.csv', 6000, (n) => ({ device: long + (n % 2 ? n % 300 : 0), block: block(n), pid: n, command: long }));
  const policies = Array.from({ length: 20 }, (_, n) => `lru+always-prefetch:depth=${n + 1}+write-back`);
  const sizes = Array.from({ length: 8 }, (_, n) => `${128 << n}KiB`);
  lab.blklab(`replay t.csv -p none,${policies} -c ${sizes} --by device --html p.html`.split(' '));
  assert.ok(statSync(lab.path('p.html')).size < 5e6);
  const { page, faults } = await lab.open('p.html', PHONE);
  await assertDrawnWithinTheScreen(page);
  assert.match(await figure(page, 'Stall').locator('.note').innerText(), /12 of 21 policies/);
  assert.deepEqual(faults, []);
});

test('without scripts the conclusion and the tables can still be read', async () => {
  const printed = lab.blklab('replay demo.blt -p lru,arc -c 10% --html p.html'.split(' '));
  const { page } = await lab.open('p.html', { javaScriptEnabled: false });
  assert.equal(await page.locator('.conclusion').innerText(), printed.trim().split('\n').at(-1));
  assert.equal(await page.locator('table').first().locator('tbody tr').count(), 2);
});
