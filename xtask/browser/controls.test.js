// What a reader can do with a page, done with the mouse.

import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { after, afterEach, test } from 'node:test';
import { Lab, PHONE, WIDE, figure, press, save, tableRows, tooltipAt } from './lab.js';

const lab = await Lab.start();
after(() => lab.stop());
const replay = 'replay demo.blt -p none,lru,arc,arc+write-back -c 1MiB,4MiB,16MiB,64MiB --json --html p.html';
/** @type {{ policy: string, stall_ns: number }[]} */
const results = JSON.parse(lab.blklab(replay.split(' '))).results;
const { page, faults } = await lab.open('p.html');
afterEach(() => assert.deepEqual(faults, []));

const misses = figure(page, 'Miss ratio');
const ARC = '#e69f00';

test('a legend switches a series off and on', async () => {
  const state = async () => [
    await misses.locator(`.plot path[stroke="${ARC}"]`).count(),
    'arc' in (await tooltipAt(misses, 1)).rows,
  ];
  assert.deepEqual(await state(), [1, true]);
  await press(misses, 'arc');
  assert.deepEqual(await state(), [0, false]);
  await press(misses, 'arc');
  assert.deepEqual(await state(), [1, true]);
});

test('choosing a size changes every chart that has that choice', async () => {
  const [hits, dirty] = [figure(page, 'Hit ratio over time'), figure(page, 'Dirty data over time')];
  // The demo's first burst of writes, which overfills the smallest cache.
  const peak = async () => (await tooltipAt(dirty, 19)).rows['arc+write-back'];
  assert.notEqual(await peak(), '1 MiB');
  await press(hits, '1 MiB');
  assert.equal(await dirty.locator('.chooser [aria-pressed=true]').innerText(), '1 MiB');
  assert.equal(await peak(), '1 MiB');
});

test('a figure is saved as it is shown', async () => {
  await press(misses, 'arc');
  const drawing = await save(misses, 'SVG');
  await press(misses, 'arc');
  assert.equal(drawing.name, 'miss-ratio.svg');
  const svg = readFileSync(drawing.path, 'utf8');
  const holds = (/** @type {string} */ text) => svg.includes(`>${text}</text>`);
  assert.deepEqual(['Miss ratio', 'demo.blt', 'lru', 'arc'].filter(holds), ['Miss ratio', 'demo.blt', 'lru']);

  const image = await save(figure(page, 'Where and when'), 'PNG');
  assert.equal(image.name, 'where-and-when.png');
  const { width, coloured } = await page.evaluate(async (base64) => {
    const bitmap = await createImageBitmap(new Blob([Uint8Array.from(atob(base64), (c) => c.charCodeAt(0))]));
    const context = new OffscreenCanvas(bitmap.width, bitmap.height).getContext('2d');
    context?.drawImage(bitmap, 0, 0);
    const pixels = context?.getImageData(0, 0, bitmap.width, bitmap.height).data ?? [];
    let coloured = 0;
    for (let at = 0; at < pixels.length; at += 4) coloured += Number(pixels[at + 1] > pixels[at] + 20);
    return { width: bitmap.width, coloured: (4 * coloured) / pixels.length };
  }, readFileSync(image.path, 'base64'));
  assert.equal(width, 2000);
  assert.ok(coloured > 0.1, `${coloured} of the heat map is coloured`);
});

test('a table sorts by value, up, down and then as it came', async () => {
  const order = async () => (await tableRows(page, 'Results')).map((row) => row.policy);
  const distinct = results.filter((result, n) => result.policy !== 'none' || n === 0);
  const rising = distinct.toSorted((a, b) => a.stall_ns - b.stall_ns).map((result) => result.policy);
  const original = await order();
  assert.notDeepEqual(original, rising);
  for (const expected of [rising, rising.toReversed(), original]) {
    await page.getByRole('button', { name: /^stall/ }).first().click();
    assert.deepEqual(await order(), expected);
  }
});

test('on a phone, every name and number of a table is on the screen', async () => {
  const { page } = await lab.open('p.html', PHONE);
  const outside = await page.locator('td').evaluateAll((cells) => {
    return cells.filter((cell) => cell.getBoundingClientRect().right > innerWidth).length;
  });
  assert.equal(outside, 0);
  const stall = page.locator('td[data-label=stall]').first();
  assert.equal(await stall.evaluate((cell) => getComputedStyle(cell, '::before').content), '"stall"');
});

test('a dark page has dark charts, but is printed and saved on white', async () => {
  const { page } = await lab.open('p.html', { ...WIDE, colorScheme: 'dark' });
  const misses = figure(page, 'Miss ratio');
  const paper = () => misses.locator('.plot svg rect').first().getAttribute('fill');
  assert.equal(await page.evaluate(() => getComputedStyle(document.body).backgroundColor), 'rgb(20, 24, 31)');
  assert.equal(await paper(), '#14181f');
  assert.doesNotMatch(readFileSync((await save(misses, 'SVG')).path, 'utf8'), /#14181f/);
  await page.evaluate(() => dispatchEvent(new Event('beforeprint')));
  assert.equal(await paper(), '#ffffff');
});
