// Zooming, on every chart of every kind of page.

import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { after, test } from 'node:test';
import { Lab, PHONE, drag, figure, press, save, spot } from './lab.js';

const lab = await Lab.start();
after(() => lab.stop());

const REPLAY = 'replay demo.blt -p none,lru,arc,arc+write-back -c 1MiB,4MiB,16MiB,64MiB';
const COMMANDS = [REPLAY, 'stats demo.blt', 'mrc demo.blt', 'advise demo.blt --tool bcache --disk hdd'];
for (const command of COMMANDS) lab.blklab(`${command} --html ${command.split(' ')[0]}.html`.split(' '));

/**
 * The library's own ends of a chart's two axes, as it has drawn them.
 * @param {import('./lab.js').Locator} frame
 */
function ends(frame) {
  return frame.locator('.plot').evaluate((plot) => {
    const chart = /** @type {any} */ (echarts.getInstanceByDom(/** @type {HTMLElement} */ (plot)));
    const extent = (/** @type {string} */ axis) => chart.getModel().getComponent(axis).axis.scale.getExtent();
    return /** @type {{ x: number[], y: number[] }} */ ({ x: extent('xAxis'), y: extent('yAxis') });
  });
}

/** @param {string[]} texts */
const sizesAmong = (texts) => texts.filter((text) => /^[\d.]+ [KM]iB$/.test(text));

for (const command of COMMANDS) {
  const [name] = command.split(' ');
  test(`every chart zooms, resets and zooms again: ${name}`, async () => {
    const { page, faults } = await lab.open(`${name}.html`);
    const frames = await page.locator('figure').all();
    assert.ok(frames.length >= 5);
    for (const frame of frames) {
      const title = await frame.locator('h2').innerText();
      const whole = await ends(frame);
      await drag(frame, [0.5, 0.3], [0.8, 0.7]);
      const zoomed = await ends(frame);
      assert.notDeepEqual(zoomed, whole, title);
      await press(frame, 'Reset zoom');
      assert.deepEqual(await ends(frame), whole, title);

      // Any redraw must leave the next drag as it was.
      const name = frame.locator('.legend button').first();
      await name.click();
      await name.click();
      await drag(frame, [0.5, 0.3], [0.8, 0.7]);
      assert.deepEqual(await ends(frame), zoomed, title);
    }
    assert.deepEqual(faults, []);
  });
}

test('a drag shows just what it covered, which stays when a line is hidden or the window changes', async () => {
  const { page } = await lab.open('replay.html');
  const stall = figure(page, 'Stall');
  const covered = await stall.locator('.plot').evaluate((plot) => {
    const chart = /** @type {import('echarts').ECharts} */ (echarts.getInstanceByDom(/** @type {HTMLElement} */ (plot)));
    return [0.4, 0.8].map((share) => chart.convertFromPixel({ xAxisIndex: 0 }, share * chart.getWidth()));
  });
  await drag(stall, [0.4, 0.3], [0.8, 0.6]);
  const zoomed = await ends(stall);
  // The axis is in doublings, and a pixel is about a hundredth of one.
  zoomed.x.forEach((end, side) => assert.ok(Math.abs(end - covered[side]) < 0.02, `${zoomed.x} is not ${covered}`));
  for (const name of ['lru', 'arc']) await press(stall, name);
  assert.deepEqual(await ends(stall), zoomed);
  await page.setViewportSize({ width: 800, height: 900 });
  await page.waitForFunction(() => [...document.querySelectorAll('.plot svg')].every((svg) => svg.clientWidth > 700));
  assert.deepEqual(await ends(stall), zoomed);
});

test('sizes keep their labels however far one zooms, in a saved figure too', async () => {
  const { page } = await lab.open('replay.html');
  const misses = figure(page, 'Miss ratio');
  for (let depth = 0; depth < 3; depth++) {
    await drag(misses, [0.45, 0.5], [0.7, 0.5]);
    const shown = sizesAmong(await misses.locator('.plot svg text').allTextContents());
    assert.ok(new Set(shown).size >= 2, `${shown} at depth ${depth}`);
  }
  const svg = readFileSync((await save(misses, 'SVG')).path, 'utf8');
  assert.ok(sizesAmong(svg.split(/[<>]/)).length >= 2);
});

test('a finger zooms across', async () => {
  const { page } = await lab.open('replay.html', PHONE);
  const stall = figure(page, 'Stall');
  const [whole, touch] = [await ends(stall), await page.context().newCDPSession(page)];
  for (const [step, across] of [0.4, 0.5, 0.6, 0.8].entries()) {
    const [x, y] = await spot(stall, across, 0.5);
    await touch.send('Input.dispatchTouchEvent', { type: step ? 'touchMove' : 'touchStart', touchPoints: [{ x, y }] });
  }
  await touch.send('Input.dispatchTouchEvent', { type: 'touchEnd', touchPoints: [] });
  await stall.getByRole('button', { name: 'Reset zoom' }).waitFor();
  const zoomed = await ends(stall);
  assert.ok(zoomed.x[0] > whole.x[0] && zoomed.x[1] < whole.x[1]);
  assert.deepEqual(zoomed.y, whole.y);
});
