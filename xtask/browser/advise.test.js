// The page of `blklab advise`, against the command's JSON.

import assert from 'node:assert/strict';
import { after, test } from 'node:test';
import { Lab, PHONE, figure, tableRows, tooltipAt } from './lab.js';

const lab = await Lab.start();
after(() => lab.stop());

const report = JSON.parse(lab.blklab('advise demo.blt --tool bcache --json --html p.html'.split(' ')));
const advice = report.recommendation;

test('the advice comes first, and its commands can be copied as they are', async () => {
  const { page, faults } = await lab.open('p.html');
  const lines = await page.locator('.conclusion p').allTextContents();
  assert.equal(lines.map((line) => line.replace(/^\w+: /, '')).join(' '), advice.reason);
  assert.deepEqual(await page.locator('main pre').allTextContents(), [advice.settings.join('\n'), advice.replay]);
  assert.deepEqual(faults, []);
});

test('the table has every cache, and the chart has the same waits', async () => {
  const { page } = await lab.open('p.html');
  const rows = await tableRows(page, 'Every cache tried');
  assert.equal(rows.length, report.candidates.length);
  const [advised, ...others] = rows.filter((row) => row[''].includes('advised'));
  assert.deepEqual([advised.size, others], [`${advice.cache_bytes / 2 ** 20} MiB`, []]);

  const index = rows.filter((row) => row.cache === advised.cache).indexOf(advised);
  const tip = await tooltipAt(figure(page, 'Mean wait'), index);
  assert.equal(tip.rows[advised.cache], advised['mean wait']);
});

test('it fits a phone', async () => {
  const { page } = await lab.open('p.html', PHONE);
  assert.equal(await page.evaluate(() => document.documentElement.scrollWidth), PHONE.viewport.width);
});
