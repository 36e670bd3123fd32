// The page of `blklab advise`, against the command's JSON.

import assert from 'node:assert/strict';
import { after, test } from 'node:test';
import { Lab, PHONE, WIDE, figure, press, tableRows, tooltipAt } from './lab.js';

const lab = await Lab.start();
after(() => lab.stop());

const report = JSON.parse(lab.blklab('advise demo.blt --tool bcache --disk hdd --json --html p.html'.split(' ')));
const advice = report.recommendation;
/** @type {{ title: string, buy: string, can_lose: string, advised: boolean }[]} */
const options = report.options;

for (const screen of [WIDE, PHONE]) {
  test(`the first screen has the warnings, and then the advice, at ${screen.viewport.width} px`, async () => {
    const { page, faults } = await lab.open('p.html', screen);
    const [warnings, headline] = [page.locator('header .warnings'), page.locator('h1')];
    assert.equal(await warnings.locator('p').count(), report.warnings.length);
    assert.equal(await headline.innerText(), report.headline);
    const [above, below] = await Promise.all([warnings.boundingBox(), headline.boundingBox()]);
    assert.ok(above && below && above.y < below.y && below.y + below.height < screen.viewport.height);
    assert.equal(await page.locator('main h2').first().innerText(), 'The options');
    assert.equal(await page.evaluate(() => document.documentElement.scrollWidth), screen.viewport.width);
    assert.deepEqual(faults, []);
  });
}

test('each option says what to buy and what can be lost', async () => {
  const { page } = await lab.open('p.html');
  const rows = await tableRows(page, 'The options');
  assert.deepEqual(
    rows.map((row) => [row['What to buy'], row['What can be lost'], row.Option.endsWith('Advised')]),
    options.map((option) => [option.buy, option.can_lose, option.advised]),
  );
});

test('a script is copied as the command prints it', async () => {
  const { page } = await lab.open('p.html', { ...WIDE, permissions: ['clipboard-read', 'clipboard-write'] });
  const expected = `${advice.settings.join('\n')}\n`;
  const script = page.locator('details.script', { hasText: advice.settings[0] }).first();
  await script.locator('summary').click();
  await press(script, 'Copy');
  await script.getByText('Copied').waitFor();
  assert.equal(await page.evaluate(() => navigator.clipboard.readText()), expected);
});

test('the table has every cache, and the best has one name, one colour and its wait in the charts', async () => {
  const { page } = await lab.open('p.html');
  const rows = await tableRows(page, 'Every cache tried');
  assert.equal(rows.length, report.candidates.length);
  const [best, ...others] = rows.filter((row) => row[''] !== '');
  assert.deepEqual([best.size, others], [`${advice.cache_bytes / 2 ** 20} MiB`, []]);

  const looks = await page.locator('.legend button.advised').evaluateAll((names) => {
    return names.map((name) => `${name.textContent} ${name.querySelector('span')?.style.borderTopColor}`);
  });
  assert.ok(looks.length >= 4 && new Set(looks).size === 1, looks.join('\n'));

  const waits = figure(page, 'Mean wait');
  const [{ name, points }] = JSON.parse((await waits.locator('script').textContent()) ?? '').series;
  const tip = await tooltipAt(waits, points.findIndex((/** @type {number[]} */ [size]) => size === advice.cache_bytes));
  assert.equal(tip.rows[name], best['mean wait']);
});
